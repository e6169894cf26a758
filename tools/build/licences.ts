import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The project's licence, and that of every npm package which one of the bundled `files` comes from. */
export function licenceNotices(files: readonly string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Record<string, string>;
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    const text = file ? readFileSync(join(folder, file), 'utf8') : manifest.license;
    return `${manifest.name} ${manifest.version}\n\n${text}`;
  });
  return [readFileSync(join(__dirname, '../../LICENSE'), 'utf8'), ...notices].join('\n----------\n\n');
}
