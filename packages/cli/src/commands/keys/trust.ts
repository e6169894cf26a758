import { counted, printable } from '@git-credential-multi/core/internal';
import { Args } from '@oclif/core';
import { recipientsOf, recipientTable } from '../../entries/recipients';
import { confirm, YES_FLAG } from '../../oclif/questions';
import { StoreCommand } from '../../oclif/store-command';

export class KeysTrust extends StoreCommand {
  static override summary = 'Approve keys that someone else added to a store';
  static override description =
    "Anyone who can write the store can add a key to it, so this machine encrypts no new secret to a key until you approve it. Check each fingerprint with the key's holder.";
  static override examples = ['multi keys:trust', 'multi keys:trust SHA256:FINGERPRINT'];
  static override args = {
    fingerprint: Args.string({ ignoreStdin: true, description: 'approve only these, without a question' }),
  };
  static override flags = { yes: YES_FLAG };
  static override strict = false;

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(KeysTrust);
    const recipients = recipientsOf(this.store(flags));
    let fingerprints = argv as string[];
    if (!fingerprints.length) {
      const waiting = (await recipients.list()).filter(({ trusted }) => !trusted);
      if (!waiting.length) return this.log('No key awaits approval.');
      this.log(recipientTable(waiting));
      await confirm(`Let ${counted(waiting.length, 'key')} read every secret that you save here?`, flags.yes);
      // Only what was shown is approved, even if the store gains a key meanwhile.
      fingerprints = waiting.map(({ fingerprint }) => fingerprint);
    }
    const approved = await recipients.trust(fingerprints);
    for (const { fingerprint } of approved) this.log(`Approved ${printable(fingerprint)}`);
    if (!approved.length) this.log('It was approved already.');
  }
}
