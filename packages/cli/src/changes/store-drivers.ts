// Sets up git's merge and diff drivers for each store file that is inside a work tree.
import { explaining, problemOf } from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../git/checkout';
import type { Helper } from '../git/config';
import { addDrivers, removeDrivers } from '../git/drivers';
import { liveLines } from '../git/find-lines';
import type { App } from '../stores/app';
import { chainOf, type ConfiguredStore, distinctStores } from '../stores/chain';
import { flagsOf } from '../stores/helper-line';
import { driverValue } from './line-text';

/** Git gets its logins without the drivers too, so a failure here is only a warning. */
function eachCheckout(
  app: App,
  stores: readonly ConfiguredStore[],
  work: (checkout: Checkout, one: ConfiguredStore) => void,
): void {
  for (const one of stores) {
    const { id, versions } = one.store;
    try {
      const checkout = versions && Checkout.of(versions.file);
      if (checkout) work(checkout, one);
    } catch (error) {
      app.ui.note(explaining(`could not update git's merge driver for ${id}`, problemOf(error)));
    }
  }
}

function storesInUse(app: App): ConfiguredStore[] {
  return distinctStores(chainOf(app, liveLines(app.git)));
}

export function addStoreDrivers(app: App): void {
  eachCheckout(app, storesInUse(app), (checkout, { store, helper }) => {
    const flags = Object.entries(flagsOf(helper)).filter(([name]) => /agent|keep-erased/.test(name));
    addDrivers(checkout, (driver) => driverValue(driver, store.spec, Object.fromEntries(flags)));
    app.ui.log(`In ${checkout.top}, git now merges ${checkout.path} and shows its changes without secrets.`);
  });
}

/** Takes the drivers out for each store that `linesBefore` named, and that no line names now. */
export function removeStoreDrivers(app: App, linesBefore: readonly Helper[]): void {
  const inUse = storesInUse(app).map(({ store }) => store.id);
  const unused = distinctStores(chainOf(app, linesBefore)).filter(({ store }) => !inUse.includes(store.id));
  eachCheckout(app, unused, (checkout) => {
    if (removeDrivers(checkout)) app.ui.log(`In ${checkout.top}, git no longer merges ${checkout.path}.`);
  });
}
