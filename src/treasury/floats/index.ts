export { floatView, movementKind, movementView, providerName } from "../rules/floats.ts";
export { checkFloats, type FloatDependencies } from "./check.ts";
export { entriesOfMovement, listMovements, type Movement, recordMovement } from "./movements.ts";
export { readFloats } from "./read.ts";
