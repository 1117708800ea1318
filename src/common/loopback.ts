/** An http or https URL on this machine. */
export function isLoopbackUrl(url: string): boolean {
  const { protocol = "", hostname = "" } = URL.parse(url) ?? {};
  return /^https?:$/.test(protocol) && ["127.0.0.1", "[::1]", "localhost"].includes(hostname);
}
