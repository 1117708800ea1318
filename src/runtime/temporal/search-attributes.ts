import { type Client, type Connection, isGrpcServiceError } from "@temporalio/client";
import { searchAttributeNames } from "./names.ts";

// temporal.api.enums.v1.IndexedValueType, and gRPC's status code.
const KEYWORD = 2;
const KEYWORD_LIST = 7;
const ALREADY_EXISTS = 6;

const attributeTypes = {
  [searchAttributeNames.status]: KEYWORD,
  [searchAttributeNames.waitingFor]: KEYWORD,
  [searchAttributeNames.parties]: KEYWORD_LIST,
};

/** Must precede the worker: a workflow that sets an unregistered attribute hangs. */
export async function registerSearchAttributes(client: Client): Promise<void> {
  const { namespace } = client.options;
  const { connection } = client;
  if (!("operatorService" in connection)) throw new TypeError("Registering search attributes needs a gRPC connection");
  const { operatorService } = connection as Connection;
  try {
    await operatorService.addSearchAttributes({ namespace, searchAttributes: attributeTypes });
  } catch (error) {
    if (isGrpcServiceError(error) && error.code === ALREADY_EXISTS) return;
    // Temporal Cloud keeps the operator service to itself, so they may have been added by hand.
    const query = Object.keys(attributeTypes)
      .map((name) => `${name} = 'none'`)
      .join(" AND ");
    await client.workflow.count(query).catch(() => {
      const wanted = `${searchAttributeNames.status} and ${searchAttributeNames.waitingFor} (Keyword) and ${searchAttributeNames.parties} (KeywordList)`;
      throw new Error(`Could not register the search attributes ${wanted}. Add them to ${namespace}.`, {
        cause: error,
      });
    });
  }
}
