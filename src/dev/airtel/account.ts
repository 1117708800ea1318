/** The one merchant that the simulator knows. These open nothing else, so they are no secret. */
export const credentials = {
  clientId: "local-airtel-client",
  clientSecret: "local-airtel-secret",
  /** As long as a PIN under a 1024-bit key. */
  encryptedPin: Buffer.alloc(128, "local-airtel-pin").toString("base64"),
};

/** The settings that point Holdfast at the simulator. */
export function airtelVariables(sandboxUrl: string): Record<string, string> {
  return {
    AIRTEL_URL: `${sandboxUrl}/airtel`,
    AIRTEL_CLIENT_ID: credentials.clientId,
    AIRTEL_CLIENT_SECRET: credentials.clientSecret,
    AIRTEL_ENCRYPTED_PIN: credentials.encryptedPin,
    AIRTEL_SIGN_REQUESTS: "true",
    AIRTEL_STATUS_REQUESTS_PER_SECOND: "1000",
  };
}
