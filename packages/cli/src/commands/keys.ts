import { existsSync } from 'node:fs';
import type { Recipient, Store } from '@git-credential-multi/core';
import { displayKey, entryName } from '@git-credential-multi/core/internal/entries';
import { counted, printable } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { commandOn } from '../stores/open-store';
import { confirm } from '../system/questions';
import { YES_FLAG } from './support/flags';
import { fingerprintsNamed, publicKeysIn, recipientsOf, recipientTable } from './support/recipients';
import { StoreCommand } from './support/store-command';

export class KeysList extends StoreCommand {
  static override summary = 'List the public keys that a store is encrypted to';
  static override description =
    'To get into someone else\'s store, send them the output of --mine, for their "multi keys:add". A key that only ssh-agent holds can join in no other way: its .pub file is not enough.';
  static override examples = ['multi keys:list', 'multi keys:list --mine > ann.pub'];
  static override enableJsonFlag = true;
  static override flags = {
    mine: Flags.boolean({
      summary: 'print your own public keys, as lines for someone else\'s "multi keys:add"',
    }),
  };

  async run(): Promise<{ store: string; keys: Recipient[] } | { mine: string[] }> {
    const { flags } = await this.parse(KeysList);
    const { store } = this.choose(flags);
    if (flags.mine) {
      const mine = await recipientsOf(store).mine();
      for (const line of mine.flatMap((text) => text.split(/\r?\n/))) this.log(printable(line));
      return { mine };
    }
    // Only these fields are promised, whatever else a plugin's objects hold.
    const keys = (await recipientsOf(store).list()).map(
      ({ fingerprint, type, comment, mine, trusted, returned = false }) => ({
        fingerprint,
        type,
        comment,
        mine,
        trusted,
        returned,
      }),
    );
    this.log(
      keys.length
        ? recipientTable(keys)
        : `${printable(store.id)} has no keys yet. Its first write chooses them.`,
    );
    if (keys.some(({ trusted }) => !trusted))
      this.ui.log({
        message: 'Someone else has added a key',
        fixes: [{ say: 'to approve it, run', run: commandOn(store, 'keys:trust') }],
      });
    return { store: store.id, keys };
  }
}

export class KeysAdd extends StoreCommand {
  static override summary = 'Let another key open a store';
  static override description = 'Whoever holds that key can then read every secret in the store.';
  static override examples = [
    'multi keys:add ~/Downloads/laptop.pub',
    'multi keys:add "$(cat bob.pub)"',
    'multi keys:add - < team.keys',
  ];
  static override args = {
    key: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'a public key, a file of them, or - for stdin',
    }),
  };
  // A pasted key without quotes arrives as several words.
  static override strict = false;

  async run(): Promise<void> {
    const { argv, flags } = await this.parse(KeysAdd);
    const words = argv as string[];
    const givens = words.every((word) => existsSync(word)) ? words : [words.join(' ')];
    const text = (await Promise.all(givens.map(publicKeysIn))).join('\n');
    const { store } = this.choose(flags);
    const added = await recipientsOf(store).add(text);
    const id = printable(store.id);
    this.log(
      added.length ? `${id} now also opens with:\n${recipientTable(added)}` : `${id} has that key already.`,
    );
  }
}

interface Removed {
  store: string;
  removed: Pick<Recipient, 'fingerprint' | 'type' | 'comment'>[];
  exposed: { key: string; name: string }[] | null;
}

export class KeysRemove extends StoreCommand {
  static override summary = 'Stop encrypting a store to a key, and list the secrets that it could read';
  static override description =
    'The key still opens old copies of the store, so replace each listed secret. "multi doctor" names each one until you do. The last key that you can open the store with cannot be removed.';
  static override examples = [
    'multi keys:remove bob@laptop',
    'multi keys:remove bob.pub',
    'multi keys:remove SHA256:FINGERPRINT',
  ];
  static override enableJsonFlag = true;
  static override args = {
    key: Args.string({
      required: true,
      ignoreStdin: true,
      description:
        'a comment or fingerprint from "multi keys:list", a public key, a file of them, or - for stdin',
    }),
  };
  // A comment or a pasted key without quotes arrives as several words.
  static override strict = false;

  async run(): Promise<Removed> {
    const { argv, flags } = await this.parse(KeysRemove);
    const { store } = this.choose(flags);
    const removed: Removed['removed'] = [];
    for (const one of await fingerprintsNamed(store, argv.join(' '))) {
      for (const { fingerprint, type, comment } of await recipientsOf(store).remove(one)) {
        this.log(printable(`Removed ${fingerprint} ${comment}`.trimEnd()));
        removed.push({ fingerprint, type, comment });
      }
    }
    const exposed = await exposedTo(store, removed);
    if (!exposed) {
      this.log("That key's holder knew the current secrets, and can still open old copies of the store.");
      this.log('If they should lose access, replace each token and password at its server.');
    } else if (exposed.length) {
      this.log("That key's holder can still read these secrets in old copies of the store:");
      for (const { name } of exposed) this.log(`  ${name}`);
      this.log('Replace each at its server and save the new one. "multi doctor" names each until you do.');
    } else {
      this.log('The store holds no secret that this key could read.');
    }
    return { store: store.id, removed, exposed };
  }
}

/** The entries whose secrets these removed keys could read, or `null` if the backend does not say. */
async function exposedTo(store: Store, removed: Removed['removed']): Promise<Removed['exposed']> {
  const exposures = await store.exposures?.();
  if (!exposures) return null;
  const keys = exposures
    .filter(({ fingerprint }) => removed.some((one) => one.fingerprint === fingerprint))
    .flatMap(({ entries }) => entries);
  return [...new Set(keys)].sort().map((key) => ({ key: displayKey(key), name: entryName(key) }));
}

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
    const recipients = recipientsOf(this.choose(flags).store);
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
    for (const { fingerprint, comment } of approved)
      this.log(printable(`Approved ${fingerprint} ${comment}`.trimEnd()));
    if (!approved.length) this.log('It was approved already.');
  }
}
