import { type Backend, StoreError } from '@git-credential-multi/core';
import { formatProblem, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import { openStore } from '../stores/open-store';
import { findPlugin, loadBackend } from '../stores/plugins';
import { checkStore } from '../stores/self-check';
import type { StoreSpec } from '../stores/spec';
import { userContext } from '../system/context';

export interface BackendReport {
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

async function statusOf(spec: StoreSpec, chosen: boolean): Promise<Pick<BackendReport, 'status' | 'detail'>> {
  const askPassphrase = (): Promise<string> =>
    Promise.reject(new StoreError('locked', 'this command asks for none', { reason: 'no-terminal' }));
  const store = openStore(spec, { ...userContext('multi'), askPassphrase }, { mode: 'never' });
  // A remote service is contacted only if the user has chosen that backend, since nobody else would expect it.
  if (store.traits.remote && !chosen) {
    const fixes = [{ say: 'to try it, run', run: ['multi', 'backends', '--backend', spec.backend] }];
    return {
      status: 'unchecked',
      detail: formatProblem({ message: 'it is remote, so it was not contacted', fixes }),
    };
  }
  const findings = await checkStore(store);
  const error = findings.find(({ level }) => level === 'error');
  return error ? unavailable(error) : { status: 'ready', detail: findings[0]?.message ?? '' };
}

function unavailable(problem: Problem): Pick<BackendReport, 'status' | 'detail'> {
  return { status: 'unavailable', detail: formatProblem(problem) };
}

/** Whether a backend can work here. `chosen` is the store that the user named, or that git uses. */
export async function reportOn(name: string, chosen: StoreSpec | undefined): Promise<BackendReport> {
  let backend: Backend | undefined;
  const status = await (async () => {
    backend = loadBackend(name);
    return chosen?.backend === name
      ? statusOf(chosen, true)
      : statusOf({ backend: name, options: {} }, false);
  })().catch((error: unknown) => unavailable(problemOf(error)));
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
