import { displayKey } from '../display';
import { restorable } from '../erased';

/** `displayKey` for any stored key. An erased entry is shown by the key that it had, so a token in it is masked. */
export function shownKey(key: string): string {
  return displayKey(restorable(new Map([[key, {}]]), -Infinity)[0]?.key ?? key);
}
