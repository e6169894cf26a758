// Finds a marked secret in text and in files.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Base64 spells a text in three ways, by its offset. Each is cut to the characters that no neighbour changes. */
function base64Forms(bytes: Buffer): string[] {
  return [0, 1, 2].map((skip) =>
    bytes.subarray(skip, bytes.length - ((bytes.length - skip) % 3)).toString('base64'),
  );
}

/** Whether `content` holds `mark`: as it is, percent-encoded, or in base64, hex or UTF-16, in either case. */
export function holdsMark(content: string | Buffer, mark: string): boolean {
  const bytes = Buffer.from(mark);
  const hex = bytes.toString('hex');
  const base64 = base64Forms(bytes).flatMap((form) => [form, form.replaceAll('+', '-').replaceAll('/', '_')]);
  const text = Buffer.from(content).toString('latin1');
  const decoded = text.replace(/%([0-9a-f]{2})/gi, (_, code: string) =>
    String.fromCharCode(parseInt(code, 16)),
  );
  // Encoders wrap their lines, and Node prints a Buffer with spaces.
  const joined = `${text}|${decoded}`.replace(/[\s\0]/g, '').toLowerCase();
  return [mark, hex, ...base64].some((form) => joined.includes(form.toLowerCase()));
}

/** Every file and folder under `folder`, relative to it. One that goes meanwhile is left out. */
export function pathsUnder(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((item) =>
      item.isDirectory()
        ? [`${item.name}/`, ...pathsUnder(join(folder, item.name)).map((path) => `${item.name}/${path}`)]
        : [item.name],
    );
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
}

function contentOf(path: string): Buffer | string {
  try {
    return readFileSync(path);
  } catch (error) {
    // A folder, a socket, or a file that has gone.
    if (/^(EISDIR|ENXIO|EOPNOTSUPP|ENOENT)$/.test((error as NodeJS.ErrnoException).code ?? '')) return '';
    throw error;
  }
}

/** The paths under `folder` that hold `mark` in their name or their content. */
export function filesWithMark(folder: string, mark: string): string[] {
  return pathsUnder(folder).filter(
    (path) => holdsMark(path, mark) || holdsMark(contentOf(join(folder, path)), mark),
  );
}
