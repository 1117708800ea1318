import { readFileSync } from "node:fs";
import { join } from "node:path";
import { API, type Checker, SymbolFlags, type Symbol as TsSymbol, type Type, TypeFlags } from "typescript/sync";
import { objectOf, type Shape, type Surface } from "./breaks.ts";

/** An exported type with such a name is one that callers fill in. They read the others. */
const inputTypeName = /(Input|Options|Change)$/;

/** Spells types out in full, so that moving or renaming an inner one changes nothing. */
function describer(checker: Checker) {
  const underWay = new Set<number>();
  const known = new Map<number, Shape>();

  const fieldOf = (name: string, symbol: TsSymbol, isOptional: boolean) => ({
    name,
    shape: describe(checker.getTypeOfSymbol(symbol)),
    required: !isOptional,
  });

  function describeObject(type: Type): Shape {
    const symbol = type.getSymbol();
    const [firstArgument] = type.isTypeReference() ? checker.getTypeArguments(type) : [];
    if (firstArgument && checker.isArrayType(type)) return { type: "array", items: describe(firstArgument) };
    if (firstArgument && symbol?.name === "Promise") return { type: "Promise", items: describe(firstArgument) };
    const isLibrarys = symbol?.declarations.some(({ path }) => /node_modules|\blib\..*\.d\.ts$/.test(path));
    if (symbol && isLibrarys && symbol.flags & (SymbolFlags.Class | SymbolFlags.Interface))
      return { type: symbol.name };

    const [signature] = [...type.getCallSignatures(), ...type.getConstructSignatures()];
    if (signature) {
      const parameters = signature.getParameters().map((parameter, position) => {
        const declaration = parameter.valueDeclaration?.resolve();
        return fieldOf(String(position), parameter, !!declaration && checker.isOptionalParameter(declaration));
      });
      return { type: "function", parameters: objectOf(parameters), returns: describe(signature.getReturnType()) };
    }
    const fields = type
      .getProperties()
      .filter(({ name }) => !name.startsWith("__@"))
      .map((field) => fieldOf(field.name, field, (field.flags & SymbolFlags.Optional) !== 0));
    const rest = type.getStringIndexType();
    return { ...objectOf(fields), ...(rest && { additionalProperties: describe(rest) }) };
  }

  function describeAnew(type: Type): Shape {
    if (type.flags & TypeFlags.Unknown) return {};
    if (type.isStringLiteralType() || type.isNumberLiteralType() || type.isBooleanLiteralType())
      return { const: type.value };
    if (type.isUnionType()) return { anyOf: type.getTypes().map(describe) };
    if (type.isObjectType() || type.isIntersectionType()) return describeObject(type);
    return { type: checker.typeToString(type) };
  }

  function describe(type: Type): Shape {
    if (underWay.has(type.id)) return { type: "recursive" };
    underWay.add(type.id);
    const shape = known.get(type.id) ?? describeAnew(type);
    underWay.delete(type.id);
    // Where a cycle is cut depends on where it was entered.
    if (!JSON.stringify(shape).includes('"recursive"')) known.set(type.id, shape);
    return shape;
  }
  return describe;
}

/** The names and types that the package in this folder exports, read from its sources. */
export function exportSurface(folder: string): Surface {
  const { exports, bin } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const surface: Surface = {};
  for (const name of Object.keys(bin ?? {})) surface[`bin ${name}`] = { direction: "out", shape: {} };
  const entries = Object.entries<string>(exports)
    .filter(([, file]) => file.endsWith(".js"))
    .map(([entry, file]) => ({ entry, source: join(folder, file.replace("./dist/", "").replace(/\.js$/, ".ts")) }));

  const api = new API({ cwd: folder });
  try {
    const { options } = api.parseConfigFile(join(folder, "tsconfig.json"));
    const program = api.createProgram(
      entries.map(({ source }) => source),
      options,
    );
    const { checker } = program.getProject();
    const describe = describer(checker);
    for (const { entry, source } of entries) {
      for (const exported of checker.getExportsOfModule(checker.getSymbolOfSourceFile(source))) {
        const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
        const isValue = (symbol.flags & SymbolFlags.Value) !== 0;
        surface[`${join("holdfast", entry)} ${exported.name}`] = {
          direction: !isValue && inputTypeName.test(exported.name) ? "in" : "out",
          shape: describe(isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol)),
        };
      }
    }
    return surface;
  } finally {
    api.close();
  }
}
