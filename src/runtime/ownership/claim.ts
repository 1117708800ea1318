import type { Client } from "@temporalio/client";
import type { Database } from "../../db/pool.ts";
import { findOccupant, findSignOfStranger, worksOnAnotherDatabase } from "./evidence.ts";
import { ensureId, type Identity, readIdentity, saveIdentity } from "./identity.ts";
import { createOwner, type Owner, readOwner, replaceOwner } from "./owner-record.ts";

/** A Temporal namespace belongs to one database and one task queue. A process with others must do nothing in it. */

export type Deployment = { db: Database; temporal: Client; taskQueue: string };

const TIMEOUT_MILLISECONDS = 30_000;

export class NotOwnerError extends Error {}

function bounded<Result>({ temporal }: Deployment, calls: () => Promise<Result>): Promise<Result> {
  return temporal.withDeadline(Date.now() + TIMEOUT_MILLISECONDS, calls);
}

function anotherDeployment({ temporal }: Deployment, identity: Identity, which: string): NotOwnerError {
  return new NotOwnerError(
    `TEMPORAL_NAMESPACE: "${temporal.options.namespace}" belongs to another deployment, ${which}. ` +
      `DATABASE_URL names the database ${identity.name}, made at ${identity.createdAt}. Correct it, or give this ` +
      'deployment a namespace of its own. If the other is gone for good, run "holdfast claim --force".',
  );
}

export function describeQueueChange(taskQueue: string, ownQueue: string): string {
  return (
    `TEMPORAL_TASK_QUEUE: is "${taskQueue}", but this deployment's work is on the task queue "${ownQueue}". ` +
    'Set it back, or move the work with "holdfast claim".'
  );
}

async function isOwner(deployment: Deployment, identity: Identity, owner: Owner): Promise<boolean> {
  if (identity.id !== null) return identity.id === owner.id;
  if (identity.createdAt !== owner.createdAt) return false;
  // A backup from before the claim. Under another name it may as well be another database made from the same template.
  if (identity.name === owner.name) return true;
  return (await findSignOfStranger(deployment, identity, { taskQueue: owner.taskQueue, hadWorker: true })) === null;
}

type Ownership = { identity: Identity; owner: Owner | null; ownQueue: string | null };

/** Throws if the namespace is another database's. It writes nothing. */
async function examine(deployment: Deployment): Promise<Ownership> {
  const { db, temporal } = deployment;
  // In the reverse of the order in which a worker that starts at the same moment writes them.
  const occupant = await findOccupant(temporal);
  const owner = await readOwner(temporal);
  const identity = await readIdentity(db);
  if (owner) {
    if (await isOwner(deployment, identity, owner)) return { identity, owner, ownQueue: owner.taskQueue };
    const which = `with the database ${owner.name}, made at ${owner.createdAt}, and the task queue "${owner.taskQueue}"`;
    throw anotherDeployment(deployment, identity, which);
  }
  const sign = occupant && (await findSignOfStranger(deployment, identity, occupant));
  if (sign) throw anotherDeployment(deployment, identity, `with the task queue "${occupant.taskQueue}": ${sign}`);
  return { identity, owner, ownQueue: identity.taskQueue ?? occupant?.taskQueue ?? null };
}

/** Throws unless the namespace is free or this database's, and the task queue is the deployment's. */
export async function assertOwnsNamespace(deployment: Deployment): Promise<Ownership> {
  const { taskQueue } = deployment;
  const ownership = await bounded(deployment, () => examine(deployment));
  const { ownQueue } = ownership;
  if (ownQueue !== null && ownQueue !== taskQueue) throw new NotOwnerError(describeQueueChange(taskQueue, ownQueue));
  return ownership;
}

async function asOwner({ db, taskQueue }: Deployment, { name, createdAt }: Identity): Promise<Owner> {
  return { id: await ensureId(db), name, createdAt, taskQueue };
}

/** The same, and records the owner on both sides. It must precede anything that starts, changes or ends work. */
export async function claimNamespace(deployment: Deployment): Promise<void> {
  const { identity, owner } = await assertOwnsNamespace(deployment);
  if (owner) {
    // A copy, such as one for staging, has the owner's id.
    if (await bounded(deployment, () => worksOnAnotherDatabase(deployment))) {
      throw anotherDeployment(deployment, identity, "whose worker is running on another copy of this database");
    }
    return saveIdentity(deployment.db, owner);
  }
  const claimant = await asOwner(deployment, identity);
  const isFirst = await bounded(deployment, () => createOwner(deployment.temporal, claimant));
  return isFirst ? saveIdentity(deployment.db, claimant) : claimNamespace(deployment);
}

/** Makes this task queue the deployment's, and with `force` this database the namespace's owner. */
export function reassignNamespace(deployment: Deployment, { force }: { force: boolean }): Promise<void> {
  const { db, temporal } = deployment;
  return bounded(deployment, async () => {
    const { identity, owner } = force ? { identity: await readIdentity(db), owner: null } : await examine(deployment);
    if (force && (await worksOnAnotherDatabase(deployment))) {
      throw new NotOwnerError(`A worker of another database is running in "${temporal.options.namespace}". Stop it.`);
    }
    const next = owner ? { ...owner, taskQueue: deployment.taskQueue } : await asOwner(deployment, identity);
    await replaceOwner(temporal, next);
    await saveIdentity(db, next);
  });
}
