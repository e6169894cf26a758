import { DEFAULT_KEEP_DAYS, SIDES } from '@git-credential-multi/core/internal/entries';
import { counted, expandPath } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { confirmSharedWrite } from '../changes/consent';
import { mergeStore } from '../changes/merge-store';
import { mergeCommand, mergeNotes, type MergeResult, versionsOf } from '../changes/merge-versions';
import { warnIfShared } from '../stores/readers';
import { DRY_RUN_FLAG, FINGERPRINTS } from './support/flags';
import { StoreCommand } from './support/store-command';

export class Merge extends StoreCommand {
  static override summary = 'Merge another version of the store into it, entry by entry';
  static override description =
    "FILE is a sync program's conflict copy, or another machine's store. Without one, it finishes a merge that git has stopped. Where both sides changed an entry, one change wins and the other stays restorable. A secret from multi login or multi add beats a login that git saved.";
  static override examples = [
    "multi merge ~/Dropbox/'store (conflicted copy).enc' --dry-run",
    'multi merge --trust SHA256:FINGERPRINT',
  ];
  static override enableJsonFlag = true;
  static override args = { file: Args.string({ ignoreStdin: true, description: 'the other version' }) };
  static override flags = {
    base: Flags.string({
      helpValue: 'FILE',
      summary: 'the version that both came from, which shows what was removed',
    }),
    'no-base': Flags.boolean({
      summary: "do without git's common ancestor, if no key opens it any more",
      exclusive: ['base'],
    }),
    'dry-run': DRY_RUN_FLAG,
    'on-conflict': Flags.option({
      options: SIDES,
      summary: 'the side that wins where neither is known to be later',
    })(),
    trust: Flags.string({ ...FINGERPRINTS, summary: 'approve this recipient; may repeat' }),
    drop: Flags.string({ ...FINGERPRINTS, summary: 'leave this recipient out; may repeat' }),
  };

  async run(): Promise<{ store: string; dryRun: boolean } & Omit<MergeResult, 'bytes'>> {
    const { args, flags } = await this.parse(Merge);
    const {
      trust = [],
      drop = [],
      base,
      'on-conflict': onConflict,
      'no-base': noBase,
      'dry-run': dryRun = false,
    } = flags;
    const { store, keepDays } = this.choose(flags);
    const versions = versionsOf(store);
    // In a merge of git's, every secret was saved to this store already.
    if (args.file !== undefined && !dryRun) {
      await confirmSharedWrite(this.app, store);
      await warnIfShared(store, [], this.app.context);
    }
    const again = [
      ...(args.file === undefined ? [] : [expandPath(args.file)]),
      ...(base === undefined ? [] : ['--base', expandPath(base)]),
      ...(noBase ? ['--no-base'] : []),
      ...(dryRun ? ['--dry-run'] : []),
      ...(onConflict ? ['--on-conflict', onConflict] : []),
      ...trust.flatMap((one) => ['--trust', one]),
      ...drop.flatMap((one) => ['--drop', one]),
    ];
    const { bytes, hadBase, nextStep, ...outcome } = await mergeStore(versions, {
      file: args.file,
      base: noBase ? false : base,
      dryRun,
      onConflict,
      trust,
      drop,
      now: Date.now(),
      keepDays: keepDays || DEFAULT_KEEP_DAYS,
      command: mergeCommand(store, ...again),
    });

    const rows = [
      ...outcome.entries.map(({ action, key }) => [action, 'entry', key]),
      ...outcome.recipients.map(({ action, fingerprint, comment }) => [
        action,
        'recipient',
        `${fingerprint} ${comment}`,
      ]),
    ];
    if (rows.length) this.ui.table([['ACTION', 'KIND', 'KEY'], ...rows]);
    const tally = `${store.id}: ${counted(rows.length, 'change')}`;
    if (dryRun) this.ui.log(`Plan for ${tally}. Nothing was changed.`);
    else if (args.file !== undefined)
      this.ui.log(`Merged into ${tally}. ${expandPath(args.file)} is no longer needed.`);
    else this.ui.log({ message: `Merged into ${tally}`, fixes: nextStep ? [nextStep] : [] });
    mergeNotes(outcome, hadBase, store).forEach(this.ui.note);
    return { store: store.id, dryRun, ...outcome };
  }
}
