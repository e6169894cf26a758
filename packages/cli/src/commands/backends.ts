import { printable, problemOf } from '@git-credential-multi/core/internal/kit';
import { type BackendReport, reportOn } from '../doctor/backend-report';
import { backendNames } from '../stores/plugins';
import { formatTable } from '../system/format';
import { StoreCommand } from './support/store-command';

export class Backends extends StoreCommand {
  static override summary = 'List the backends, their options, and whether each can work here';
  static override description = 'A remote backend is tried only if git uses it or --backend names it.';
  static override examples = ['multi backends', 'multi backends --backend aws --profile work'];
  static override enableJsonFlag = true;

  async run(): Promise<{ backends: BackendReport[] }> {
    const { flags } = await this.parse(Backends);
    const named = this.namedSpec(flags);
    let chosen = named;
    try {
      chosen ??= this.choose(flags).store.spec;
    } catch (error) {
      // Print the error and go on, because someone with a broken helper line needs this list.
      this.ui.note(problemOf(error));
    }
    const backends = await Promise.all(
      (named ? [named.backend] : backendNames()).map((name) => reportOn(name, chosen)),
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
