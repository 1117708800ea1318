const failedOnce = new Set<string>();
/** The names of the activities that have run again. */
export const repeated = new Set<string>();

/** Each call has its effect twice at once and then loses its reply, so that Temporal runs it a third time. */
export async function failAfterEffect(name: string, run: () => Promise<unknown>, args: unknown[]) {
  const call = JSON.stringify([name, args]);
  if (failedOnce.delete(call)) {
    repeated.add(name);
    return run();
  }
  await Promise.all([run(), run()]);
  failedOnce.add(call);
  throw new Error("The reply was lost");
}
