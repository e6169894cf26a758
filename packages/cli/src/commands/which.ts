import { isDeepStrictEqual } from 'node:util';
import { displayKey, type Step } from '@git-credential-multi/core/internal/entries';
import { printable } from '@git-credential-multi/core/internal/kit';
import { accountInWords } from '../doctor/account-report';
import type { Attempt } from '../doctor/attempts';
import { explain, type Explanation } from '../doctor/explain';
import { type PushReport, pushReports } from '../doctor/remote-findings';
import { resolveRemote } from '../git/remote';
import { formatTable } from '../system/format';
import { EXIT_CODES } from './support/failure';
import { REMOTE_ARG } from './support/flags';
import { StoreCommand } from './support/store-command';

const STEP_WORDS: Record<Step, string> = {
  'user-login': "the user's login",
  'user-rule': 'a rule for the user',
  'host-rule': 'a rule for the host',
  'newest-login': 'the newest login',
  'wildcard-user-rule': 'a wildcard rule for the user',
  'wildcard-rule': 'a wildcard rule',
};

const RESULT_WORDS: Record<Attempt['result'], string> = {
  absent: 'not in the store',
  'passed-over': 'has nothing for this request',
  answers: 'ANSWERS',
  'not-reached': 'fits, but comes later',
};

export class Which extends StoreCommand {
  static override summary = 'Explain which entry answers a URL, and why';
  static override description = `The command lists the entries that are tried for the URL, and marks the one that git gets. If the host has several accounts, it also says which of four steps chooses the account, for a fetch and for a push: 1. a username in the URL, 2. a rule or a binding from "multi use", 3. which account the server has let in, 4. the default account. Git's credential.username and insteadOf settings are taken into account. If no store has a login, the helpers that git used before are asked too. The command contacts no git server and shows no secret. It exits with 1 if nothing answers.`;
  static override examples = ['multi which', 'multi which https://git.example.com/acme/app.git'];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };

  async run(): Promise<Explanation & { push: PushReport[] }> {
    const { args, flags } = await this.parse(Which);
    const remote = resolveRemote(this.app.git, args.url);
    const chosen = this.choose(flags, remote.url);
    const { explanation } = await explain(this.app, chosen, remote);
    const push = await pushReports(this.app, chosen, args.url);
    this.print(explanation);
    for (const one of push) this.printPush(one, remote.url, explanation);
    for (const note of explanation.notes) this.log(`Note: ${printable(note)}.`);
    if (!explanation.answer) process.exitCode = EXIT_CODES['not-found'];
    return { ...explanation, push };
  }

  /** Prints which account a push uses, unless a push has the same URL and account as a fetch. */
  private printPush({ url, account, key }: PushReport, fetchUrl: string, fetch: Explanation): void {
    if (url === displayKey(fetchUrl) && isDeepStrictEqual(account, fetch.account)) return;
    this.log(
      key !== null && account
        ? `A push to ${url} uses ${accountInWords(account)}.`
        : `Nothing answers for a push to ${url}.`,
    );
  }

  private print({ store, stores, request, tried, answer, account }: Explanation): void {
    const sent = Object.entries(request).flatMap(([name, value]) =>
      value === null ? [] : `${name}=${value}`,
    );
    this.log(
      formatTable([
        ['Git sends', sent.join(' ')],
        ...stores.map(({ id }, index) => [index ? 'Then' : 'Store', id]),
      ]),
    );
    const several = stores.length > 1;
    for (const { id } of stores.filter(({ error }) => !error)) {
      const rows = tried
        .filter((attempt) => attempt.store === id)
        .map(({ key, step, result }) => [key, STEP_WORDS[step], RESULT_WORDS[result]]);
      this.log(
        `\n${several ? `In ${printable(id)}:\n` : ''}${formatTable([['KEY', 'TRIED AS', 'RESULT'], ...rows])}`,
      );
    }
    this.log();
    if (answer) {
      const holder = answer.source ?? (several ? printable(store) : undefined);
      this.log(
        `${answer.key}${holder ? ` in ${holder}` : ''} answers${answer.username === null ? '' : ` as ${answer.username}`}, with: ${answer.fields.join(', ')}.`,
      );
      if (answer.secretFrom) this.log(`The secret comes from the login ${answer.secretFrom}.`);
    }
    if (account?.step) this.log(`Git uses ${accountInWords(account)}.`);
    if (!answer?.complete && !answer?.fields.includes('quit')) {
      this.log(
        `${answer ? 'That is not a complete login' : 'Nothing answers'}, so git goes on to its next helper or prompts.`,
      );
    }
  }
}
