import type { Document, Operation } from "./model.ts";

/** What /docs shows. */
export function withoutInternals(document: Document): Document {
  const paths = Object.entries(document.paths).filter(
    ([, own]) => !Object.values(own).some((one) => one["x-internal"]),
  );
  return {
    ...document,
    paths: Object.fromEntries(paths),
    tags: document.tags?.filter(({ name }) => name !== "console"),
  };
}

/** Every error has the same shape, so only the first shows it. Swagger UI gets slower with the document's size. */
export function withShortErrors(document: Document): Document {
  function shorten(operation: Operation): Operation {
    const [, ...further] = Object.entries(operation.responses).filter(([status]) => Number(status) >= 400);
    const short = further.map(([status, { description }]) => [status, { description }]);
    return { ...operation, responses: { ...operation.responses, ...Object.fromEntries(short) } };
  }
  const paths = Object.entries(document.paths).map(([path, operations]) => [
    path,
    Object.fromEntries(Object.entries(operations).map(([method, operation]) => [method, shorten(operation)])),
  ]);
  return { ...document, paths: Object.fromEntries(paths) };
}
