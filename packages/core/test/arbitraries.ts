import fc from 'fast-check';
import { fromBytes } from '../src/index';

/** Text made of the pieces that mean something to a parser. */
export function textOf(...pieces: string[]) {
  return fc.string({ unit: fc.constantFrom(...pieces), maxLength: 12 });
}

/** Whole characters among stray bytes, which random bytes alone would rarely give. */
export const anyBytes = fc
  .array(
    fc.oneof(
      fc.uint8Array({ maxLength: 3 }),
      fc.string({ unit: 'binary', maxLength: 2 }).map((text) => Buffer.from(text)),
      fc
        .constantFrom('eda080', 'edb280', 'c080', 'f4908080', 'efbbbf', 'efbfbd', 'f09f82')
        .map((hex) => Buffer.from(hex, 'hex')),
    ),
  )
  .map((parts) => Buffer.concat(parts));

/** Any value of a request, with many that look like parts of a key. */
export const anyText = fc.oneof(
  anyBytes.map(fromBytes),
  textOf(
    'h.test',
    'H',
    '*.',
    '.',
    '@',
    '/',
    ':',
    '://',
    '443',
    '%',
    '%40',
    '%2f',
    '[',
    ']',
    '$erased ',
    ' ',
    '#',
    '\\',
    '\u212a',
  ),
);
