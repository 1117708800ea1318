import { sql } from "slonik";
import { z } from "zod";
import { optional, textInput } from "../../common/input.ts";
import { pageInput, pageOutput, toPage } from "../../common/paging.ts";
import { isInOrder, periodFields } from "../../common/period.ts";
import { auditActions, auditRoles, auditSubjects } from "../../runtime/controls/audit-names.ts";
import type { Routes } from "../server/dependencies.ts";

const id = optional(textInput(200));

/** In either case. These filters were released as text, so the schema keeps that type. */
function oneOf(choices: readonly string[], meaning: string) {
  const spell = (given: string) =>
    choices.find((choice) => choice.toLowerCase() === given.toLowerCase()) ?? (given || undefined);
  const listed = choices.map((choice) => `\`${choice}\``).join(", ");
  return optional(textInput(200).transform(spell).pipe(z.enum(choices).optional())).describe(`${meaning}: ${listed}`);
}

const auditQuery = pageInput
  .extend({
    actorRole: oneOf(auditRoles, "Only what was done in this role"),
    actorId: id,
    action: oneOf(auditActions, "Only this action"),
    subjectType: oneOf(auditSubjects, "Only what was done to this kind of thing"),
    subjectId: id,
    ...periodFields,
  })
  .check(isInOrder);

const party = { id: z.string() };
const auditView = z.object({
  id: z.string(),
  actor: z.object({ role: z.string(), ...party }),
  proven: z.boolean().describe("False where the actor's name is only what the caller claimed"),
  action: z.string(),
  subject: z.object({ type: z.string(), ...party }),
  reason: z.string().nullable(),
  data: z.record(z.string(), z.unknown()),
  createdAt: z.iso.datetime(),
});
const auditRow = auditView.extend({ createdAt: z.date().transform((date) => date.toISOString()) });

function conditionsOf(query: z.output<typeof auditQuery>) {
  const { cursor, actorRole, actorId, action, subjectType, subjectId, from, to } = query;
  // A UUID is stored in lower case, and taken in either.
  const subject = z.guid().safeParse(subjectId).success ? subjectId?.toLowerCase() : subjectId;
  return [
    sql.fragment`true`,
    cursor !== undefined && sql.fragment`id < ${cursor}`,
    actorRole && sql.fragment`actor_role = ${actorRole}`,
    actorId && sql.fragment`actor_id = ${actorId}`,
    action && sql.fragment`action = ${action}`,
    subjectType && sql.fragment`subject_type = ${subjectType}`,
    subject && sql.fragment`subject_id = ${subject}`,
    from && sql.fragment`created_at >= ${sql.timestamp(from)}`,
    to && sql.fragment`created_at < ${sql.timestamp(to)}`,
  ].filter((condition) => typeof condition === "object");
}

export const auditRoutes: Routes = async (app, { deps }) => {
  app.get(
    "/audit_log",
    {
      schema: {
        summary: "List who did what, newest first",
        tags: ["audit"],
        querystring: auditQuery,
        response: { 200: pageOutput(auditView) },
      },
    },
    async ({ query }) => {
      const rows = await deps.db.any(sql.type(auditRow)`
        SELECT id::text, jsonb_build_object('role', actor_role, 'id', actor_id) AS actor,
          actor_proven OR actor_role = 'service' AS proven, action,
          jsonb_build_object('type', subject_type, 'id', subject_id) AS subject, reason, data, created_at
        FROM audit_log WHERE ${sql.join(conditionsOf(query), sql.fragment` AND `)}
        ORDER BY audit_log.id DESC LIMIT ${query.limit + 1}`);
      return toPage(rows, query.limit, ({ id }) => id);
    },
  );
};
