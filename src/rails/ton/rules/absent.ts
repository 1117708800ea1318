import { HoldfastError } from "../../../common/errors.ts";

export function tonIsNotSetUp(): HoldfastError {
  return new HoldfastError(
    "INVALID_STATE",
    "This Holdfast runs without TON, so it has no deals and no treasury. Its operator can set TON_NETWORK and TON_MNEMONIC.",
  );
}
