// The fields of an entry, and the limits on their values.
import { toBytes } from '../kit/bytes';
import type { Entries, Entry } from './backend';

export const REQUEST_FIELDS = [
  'protocol',
  'host',
  'path',
  'username',
  'password',
  'authtype',
  'credential',
  'ephemeral',
  'password_expiry_utc',
  'oauth_refresh_token',
] as const;

/** The fields that git understands. Any other field stays in the store. */
export const GIT_FIELDS: readonly string[] = [...REQUEST_FIELDS, 'quit'];

/** The fields that are never shown unless a person asks. */
export const SECRET_FIELDS: readonly string[] = [
  'password',
  'credential',
  'oauth_refresh_token',
  '$refreshToken',
  '$clientSecret',
  '$appKey',
];

/** Git's own limit, with the line's LF. */
export const MAX_LINE_BYTES = 65_535;

export const MAX_REQUEST_BYTES = 1024 * 1024;

/** An ISO 8601 date or time in milliseconds, or NaN. A date alone is the start of that day in UTC. */
export function parseDate(text: string): number {
  const day = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/.exec(text)?.[1];
  // Date.parse would take February 30 for a day in March.
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) ? Date.parse(text) : NaN;
}

/** A `password_expiry_utc` in milliseconds, or NaN. Git writes seconds, and a person may write a date. */
export function expiryOf(value: string): number {
  return /^\s*(-?\d+(\.\d*)?)?\s*$/.test(value) ? Math.floor(Number(value)) * 1000 : parseDate(value.trim());
}

/** Why git's protocol cannot carry this value, if it cannot. */
export function valueProblem(name: string, value: string): string | undefined {
  if (/[\n\r\0]/.test(value))
    return `the ${name} holds a line break or a NUL, which git's credential protocol does not allow`;
  if (name === 'password_expiry_utc' && Number.isNaN(expiryOf(value)))
    return `the ${name} is neither Unix seconds nor a date such as 2030-01-31`;
  if (toBytes(`${name}=${value}\n`).length > MAX_LINE_BYTES) {
    return `the ${name} is longer than git's limit of 65,535 bytes a line`;
  }
  return undefined;
}

/** The first `valueProblem` among the fields that go to git. */
export function entryProblem(entry: Entry): string | undefined {
  return GIT_FIELDS.map((name) => valueProblem(name, entry[name] ?? '')).find(Boolean);
}

/** An entry of the fields that have a value. */
export function definedFields(fields: Readonly<Record<string, string | undefined>>): Entry {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Entry;
}

/** Compares field by field, in any order. */
export function sameEntry(a: Entry | undefined, b: Entry | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  const names = Object.keys(a);
  return names.length === Object.keys(b).length && names.every((name) => a[name] === b[name]);
}

/** Whether a change left everything as it was, so that there is nothing to write. */
export function sameEntries(a: Entries, b: Entries): boolean {
  return a.size === b.size && [...a].every(([key, entry]) => sameEntry(entry, b.get(key)));
}

/** Whether parsed JSON is an object of strings. */
export function isEntry(value: unknown): value is Entry {
  return isObject(value) && Object.values(value).every((field) => typeof field === 'string');
}

/** Whether parsed JSON is an object, and neither an array nor null. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
