import { messageOf, printable } from '@git-credential-multi/core/internal';
import { allHelpers, type Helper, liveLines } from '../git/helper-lines';
import { type ConfiguredStore, storesOf } from '../stores/chain';
import { flagsOf } from '../git/edit-config';
import { Checkout } from '../git/checkout';
import { addDrivers, removeDrivers } from '../git/drivers';
import type { Printer } from './copy-report';

/** Git's credentials work without this, so a failure is only a note. */
function eachCheckout(
  stores: readonly ConfiguredStore[],
  out: Printer,
  work: (checkout: Checkout, asked: ConfiguredStore) => void,
): void {
  for (const asked of stores) {
    const { id, versions } = asked.store;
    try {
      const checkout = versions && Checkout.of(versions.file);
      if (checkout) work(checkout, asked);
    } catch (error) {
      out.note(`how git merges ${id} was not changed: ${messageOf(error)}`);
    }
  }
}

/** Has git merge and show each store of our lines that lies in a work tree. */
export function arrangeRepositories(out: Printer): void {
  eachCheckout(storesOf(liveLines(allHelpers())), out, (checkout, { spec, helper }) => {
    const flags = Object.entries(flagsOf(helper)).filter(([name]) => /agent|keep-erased/.test(name));
    addDrivers(checkout, spec, Object.fromEntries(flags));
    out.log(
      printable(`In ${checkout.top}, git now merges ${checkout.path} and shows its changes without secrets.`),
    );
  });
}

/** Takes that out for the stores of lines that were removed, unless another line still names them. */
export function releaseRepositories(removed: readonly Helper[], out: Printer): void {
  const inUse = storesOf(liveLines(allHelpers())).map(({ store }) => store.id);
  const unused = storesOf(removed).filter(({ store }) => !inUse.includes(store.id));
  eachCheckout(unused, out, (checkout) => {
    if (removeDrivers(checkout))
      out.log(printable(`In ${checkout.top}, git no longer merges ${checkout.path}.`));
  });
}
