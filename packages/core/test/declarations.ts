// Reads declaration files with the TypeScript compiler, for public-types.test.ts.
import ts from 'typescript';

/** Compiles `text` as if it were the file at `path`, under the options of a strict plugin. */
export function compile(path: string, text: string) {
  const options = { strict: true, target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.Preserve };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === path ? text : ts.sys.readFile(name));
  const program = ts.createProgram([path], { ...options, lib: ['lib.es2023.d.ts'], types: ['node'] }, host);
  const checker = program.getTypeChecker();
  const isOurs = (node) => !node.getSourceFile().fileName.includes('/node_modules/');
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  /** The exports of the module that `text` imports as `alias`, each with what it stands for. */
  function exportsOf(alias: string) {
    const { moduleSpecifier } = program
      .getSourceFile(path)
      .statements.find((node) => node.importClause?.namedBindings.name.text === alias);
    return checker
      .getExportsOfModule(checker.getSymbolAtLocation(moduleSpecifier))
      .map((symbol) => ({ name: symbol.name, target: resolve(symbol) }));
  }

  function errors(): string[] {
    return program
      .getSourceFiles()
      .filter(isOurs)
      .flatMap((file) => ts.getPreEmitDiagnostics(program, file))
      .map(({ file, start, messageText }) => {
        const line = file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line];
        return `${line}\n${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
  }

  /** The paths of a type's members and parameters, such as `runProgram(2).input`. */
  function pathsIn(whole, at: string, outer = []): string[] {
    const type = checker.getNonNullableType(whole);
    if (outer.includes(type)) return [at];
    const inner = (one, step) => pathsIn(one, at + step, [...outer, type]);
    const isReference = type.objectFlags & ts.ObjectFlags.Reference;
    return [
      at,
      ...(isReference ? checker.getTypeArguments(type) : []).flatMap((one, n) => inner(one, `<${n}>`)),
      ...type
        .getProperties()
        .filter(({ declarations }) => declarations?.some(isOurs))
        .flatMap((member) => inner(checker.getTypeOfSymbol(member), `.${member.name}`)),
      ...[...type.getCallSignatures(), ...type.getConstructSignatures()].flatMap((signature) => [
        ...signature.parameters.flatMap((one, n) => inner(checker.getTypeOfSymbol(one), `(${n})`)),
        ...inner(signature.getReturnType(), '()'),
      ]),
    ];
  }

  function paths(alias: string): string[] {
    return exportsOf(alias).flatMap(({ name, target }) =>
      target.flags & ts.SymbolFlags.Value
        ? pathsIn(checker.getTypeOfSymbol(target), name)
        : pathsIn(checker.getDeclaredTypeOfSymbol(target), name),
    );
  }

  /** A module as one declaration file. A type that an export names is public too, even if it is not exported. */
  function flatten(alias: string): string {
    const statements = new Set();
    const add = (symbol) => {
      for (const node of symbol.declarations ?? []) {
        const statement = ts.isVariableDeclaration(node) ? node.parent.parent : node;
        if (!isOurs(node) || !ts.isSourceFile(statement.parent) || statements.has(statement)) continue;
        statements.add(statement);
        addNamedIn(statement);
      }
    };
    const addNamedIn = (node) => {
      const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (symbol) add(resolve(symbol));
      ts.forEachChild(node, addNamedIn);
    };
    const exported = exportsOf(alias);
    for (const { target } of exported) add(target);
    const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
    const texts = [...statements].map((node) =>
      printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^export /, ''),
    );
    return `${texts.sort().join('\n')}\nexport { ${exported.map(({ name }) => name).join(', ')} };\n`;
  }

  return { exportsOf, errors, paths, flatten };
}
