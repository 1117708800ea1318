import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { z } from "zod";
import { isSecret } from "../../src/settings/environment.ts";
import { compose, readProjectFile, root } from "../deploy/compose-file.ts";

const modules = await Promise.all(
  readdirSync(`${root}src/settings`).map((file) => import(`${root}src/settings/${file}`)),
);
const inputOf = (schema) => (schema instanceof z.ZodPipe ? inputOf(schema.in) : schema);
const declared = modules
  .flatMap(Object.values)
  .map(inputOf)
  .filter((schema) => schema instanceof z.ZodObject)
  .flatMap(({ shape }) => Object.entries(shape));

const rows = [
  ...readProjectFile("docs/reference/settings.md").matchAll(/^\| (`[A-Z].*?) \|(.*?)\| (\w+) \|/gm),
].flatMap(([, names, preset, readBy]) =>
  [...names.matchAll(/`(\w+)`( †)?/g)].map(([, name, mark]) => ({
    name,
    mark,
    preset: preset.replace(/[` ]/g, ""),
    readBy,
  })),
);

test("docs/reference/settings.md has every setting with its default, marks the secrets, and has none that is gone", () => {
  expect(declared.length).toBeGreaterThan(60);
  for (const [name, schema] of declared) {
    const row = rows.find((candidate) => candidate.name === name);
    expect(row, `${name} is missing from docs/reference/settings.md`).toBeDefined();
    const preset = schema.safeParse(undefined).data;
    if (preset !== undefined) expect(String(schema.parse(row.preset)), name).toBe(String(preset));
  }
  // Temporal's own library reads those.
  const ours = rows.filter(({ name }) => !name.startsWith("TEMPORAL_"));
  expect(declared.map(([name]) => name)).toEqual(expect.arrayContaining(ours.map(({ name }) => name)));
  expect(rows.filter(({ name, mark }) => isSecret(name) !== Boolean(mark))).toEqual([]);
});

test("docker-compose.yml passes each setting on to the processes that read it", () => {
  const services = { all: ["migrate", "api", "worker"], both: ["api", "worker"], serve: ["api"], worker: ["worker"] };
  const ofNoUseThere = /^(TEMPORAL_(TLS.*|API_KEY)|WORKER_HEALTH_HOST|PLAY_ANY_PHONE)$/;
  const missing = rows
    .filter(({ name }) => !ofNoUseThere.test(name))
    .flatMap(({ name, readBy }) => services[readBy].map((service) => [service, name]))
    .filter(([service, name]) => !(name in compose.services[service].environment));
  expect(missing).toEqual([]);
});
