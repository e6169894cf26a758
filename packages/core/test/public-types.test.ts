import { ROOT } from '@git-credential-multi/testing';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';

// Plugins are built against these. A release may add to the snapshot, and may never change or remove a line.
test('the public types stay as they were released', async () => {
  const files = ['index', 'store/contract', 'kit'].map((name) =>
    join(ROOT, 'packages/core/dist/types', `${name}.d.ts`),
  );
  const program = ts.createProgram(files, { noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  // A type that an export names is public too, whether or not it is exported.
  const declarations = new Set();
  const add = (symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target.declarations ?? []) {
      if (ts.isTypeParameterDeclaration(node) || declarations.has(node)) continue;
      declarations.add(node);
      addNamedIn(node);
    }
  };
  const addNamedIn = (node) => {
    const symbol = ts.isTypeReferenceNode(node) && checker.getSymbolAtLocation(node.typeName);
    if (symbol) add(symbol);
    ts.forEachChild(node, addNamedIn);
  };

  const lists = files.map((file) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    exported.forEach(add);
    return `// ${file.split(/[/\\]/).at(-1)}: ${exported
      .map(({ name }) => name)
      .sort()
      .join(', ')}`;
  });
  const texts = [...declarations].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
  );
  await expect(`${[...lists, ...texts.sort()].join('\n')}\n`).toMatchFileSnapshot('public-types.snap');
});
