// The public interface. Whatever is exported here keeps working in every later release.
export type {
  Backend,
  Change,
  Context,
  Entries,
  Entry,
  Exposure,
  Finding,
  Merge,
  Option,
  OptionValues,
  Reader,
  Recipient,
  Recipients,
  Store,
  Traits,
  Version,
  Versions,
} from './store/backend';
export { fromBytes, toBytes } from './kit/bytes';
export { sameEntries } from './store/fields';
export { StoreError } from './kit/errors';
export type { Advice, Fix, StoreErrorCode } from './kit/problem';
export { readFileIfExists, replaceFile } from './kit/files';
export { withLock } from './kit/lock';
