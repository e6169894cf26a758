import { type Backend, type Finding, StoreError } from '@git-credential-multi/core';
import { findingOf } from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import { findPlugin, loadBackend } from '../stores/plugins';
import type { StoreSpec } from '../stores/spec';
import { userContext } from '../system/context';
import { checkStore } from './store-findings';

export interface Report {
  readonly name: string;
  readonly plugin: string | null;
  readonly summary: string | null;
  readonly options: readonly {
    name: string;
    short: string | null;
    value: string;
    multiple: boolean;
    description: string;
  }[];
  readonly status: 'ready' | 'unavailable' | 'unchecked';
  readonly detail: string;
}

async function statusOf(spec: StoreSpec, chosen: boolean): Promise<Pick<Report, 'status' | 'detail'>> {
  const askPassphrase = (): Promise<string> =>
    Promise.reject(new StoreError('locked', 'this command asks for none'));
  const store = openStore(spec, { ...userContext('multi'), askPassphrase }, { mode: 'never' });
  // Only a remote store reads many at once. Nobody who has not chosen one expects its service to be contacted.
  if (store.readMany && !chosen) {
    return {
      status: 'unchecked',
      detail: `it is remote; to try it, run "multi backends --backend ${spec.backend}"`,
    };
  }
  const findings = await checkStore(store);
  const error = findings.find(({ level }) => level === 'error');
  return error ? unavailable(error) : { status: 'ready', detail: findings[0]?.message ?? '' };
}

function unavailable({ message, fix }: Finding): Pick<Report, 'status' | 'detail'> {
  return { status: 'unavailable', detail: fix ? `${message}; ${fix}` : message };
}

/** Whether a backend can work here. `chosen` is the store that the user named, or that git uses. */
export async function reportOn(name: string, chosen: StoreSpec | undefined): Promise<Report> {
  let backend: Backend | undefined;
  const status = await (async () => {
    backend = loadBackend(name);
    return chosen?.backend === name
      ? statusOf(chosen, true)
      : statusOf({ backend: name, options: {} }, false);
  })().catch((error: unknown) => unavailable(findingOf(error)));
  const options = Object.entries(backend?.options ?? {}).map(
    ([name, { short = null, value, multiple = false, description }]) => ({
      name,
      short,
      value,
      multiple,
      description,
    }),
  );
  return {
    name,
    plugin: findPlugin(name)?.name ?? null,
    summary: backend?.summary ?? null,
    options,
    ...status,
  };
}
