import { type Backend, type Finding, StoreError } from '@git-credential-multi/core';
import { findingOf, printable } from '@git-credential-multi/core/internal';
import { checkStore } from '../doctor/store-findings';
import { StoreCommand } from '../oclif/store-command';
import { formatTable } from '../print/table';
import { openStore } from '../stores/open';
import { backendNames, findPlugin, loadBackend } from '../stores/plugins';
import type { StoreSpec } from '../stores/spec';
import { userContext } from '../user/context';

interface Report {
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
  const findings = await checkStore(() => store);
  const error = findings.find(({ level }) => level === 'error');
  return error ? unavailable(error) : { status: 'ready', detail: findings[0]?.message ?? '' };
}

function unavailable({ message, fix }: Finding): Pick<Report, 'status' | 'detail'> {
  return { status: 'unavailable', detail: fix ? `${message}; ${fix}` : message };
}

async function report(name: string, chosen: StoreSpec | undefined): Promise<Report> {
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

export class Backends extends StoreCommand {
  static override summary = 'List the backends, their options, and whether each can work here';
  static override description = 'A remote backend is tried only if git uses it or --backend names it.';
  static override examples = ['multi backends', 'multi backends --backend aws --profile work'];
  static override enableJsonFlag = true;

  async run(): Promise<{ backends: Report[] }> {
    const { flags } = await this.parse(Backends);
    const named = this.namedSpec(flags);
    let chosen = named;
    try {
      chosen ??= this.storeSpec(flags);
    } catch (error) {
      // This list is what someone with a broken helper line needs.
      this.note(findingOf(error).message);
    }
    const backends = await Promise.all(
      (named ? [named.backend] : backendNames()).map((name) => report(name, chosen)),
    );
    const blocks = backends.map(({ name, summary, options, status, detail }) => {
      const rows = options.map(({ name, short, value, description }) => [
        `${short ? `-${short}, ` : ''}--${name} ${value}`,
        description,
      ]);
      const lines = [
        printable(summary ? `${name}: ${summary}` : name),
        printable(`  ${status}: ${detail}`),
        formatTable(rows, '  '),
      ];
      return lines.join('\n').trimEnd();
    });
    this.log(blocks.join('\n\n'));
    return { backends };
  }
}
