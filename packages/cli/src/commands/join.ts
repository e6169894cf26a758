import { expandPath, ProblemError, realPath } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { startJoin } from '../changes/sync/join';
import { forgetJoin } from '../changes/sync/pending-joins';
import { YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';
import { reportJoin, sayInSync, type SyncReport } from './support/sync-report';

export class Join extends StoreCommand {
  static override summary = 'Use a store that lives in a git repository, such as your dotfiles';
  static override description =
    'FILE is the store\'s path in your clone. On the first machine, your store moves there. On a further machine, this prints the command that lets the machine in, and "multi sync" then finishes the work: it merges your logins into FILE, and makes git use it. Store flags name the store that you have now.';
  static override examples = ['multi join ~/dotfiles/credentials.enc', 'multi join ~/team/team.enc --also'];
  static override enableJsonFlag = true;
  static override args = {
    file: Args.string({ required: true, ignoreStdin: true, description: 'the store in a clone' }),
  };
  static override flags = {
    also: Flags.boolean({ summary: "for a team's store: git only reads it, and your logins stay out of it" }),
    cancel: Flags.boolean({ summary: 'stop waiting to be let in', exclusive: ['also'] }),
    yes: YES_FLAG,
  };

  async run(): Promise<{ stores: SyncReport[] }> {
    const { args, flags } = await this.parse(Join);
    const file = realPath(expandPath(args.file));
    if (flags.cancel) {
      if (!forgetJoin(file))
        throw new ProblemError('not-found', `this machine is not waiting to join ${file}`, {
          reason: 'not-waiting',
          fixes: ['check the path'],
        });
      this.ui.log(`This machine no longer waits to join ${file}.`);
      return { stores: [] };
    }

    const request = { file, also: !!flags.also, own: this.namedSpec(flags) };
    const report = await reportJoin(this.ui, await startJoin(this.app, request, flags.yes));
    if (report.state !== 'waiting') sayInSync(this.ui, report);
    return { stores: [report] };
  }
}
