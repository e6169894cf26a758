import {
  addressOf,
  answer,
  displayKey,
  displayUsername,
  holdsPassword,
  InputError,
  lookUp,
  parseKey,
  printable,
} from '@git-credential-multi/core/internal';
import { Args } from '@oclif/core';
import { parseAddress, sampleUrl } from '../entries/address';
import { type Attempt, attempts, nearMisses, STEP_WORDS } from '../entries/explain';
import { rewrittenUrl } from '../git/config';
import { probeGit } from '../git/probe';
import { reachProblem } from '../git/reach';
import { knowsTokens } from '../git/version';
import { EXIT_CODES } from '../oclif/failure';
import { StoreCommand } from '../oclif/store-command';
import { formatTable } from '../print/table';

interface Explanation {
  readonly store: string;
  readonly request: Record<'protocol' | 'host' | 'path' | 'username', string | null>;
  readonly tried: readonly Attempt[];
  readonly answer: {
    readonly key: string;
    readonly step: Attempt['step'];
    readonly secretFrom: string | null;
    readonly username: string | null;
    /** The names of the fields that go to git. */
    readonly fields: readonly string[];
    readonly complete: boolean;
  } | null;
  readonly notes: readonly string[];
}

const RESULT_WORDS: Record<Attempt['result'], string> = {
  absent: 'not in the store',
  'passed-over': 'has nothing for this request',
  answers: 'ANSWERS',
  'not-reached': 'fits, but comes later',
};

function shownName(username: string | undefined): string | null {
  return username === undefined ? null : displayUsername(username);
}

export class Which extends StoreCommand {
  static override summary = 'Explain which entry answers a URL, and why';
  static override description =
    'It asks git what it would send, so useHttpPath, credential.username and insteadOf count. It contacts no git server and shows no secret. It exits with 1 if nothing answers.';
  static override examples = [
    'multi which https://git.example.com/acme/app.git',
    'multi which "$(git remote get-url origin)"',
  ];
  static override enableJsonFlag = true;
  static override args = {
    url: Args.string({
      required: true,
      ignoreStdin: true,
      description: "a remote's URL; https:// if it has no protocol",
    }),
  };

  async run(): Promise<Explanation> {
    const { args, flags } = await this.parse(Which);
    const remote = rewrittenUrl(args.url);
    if (holdsPassword(remote))
      throw new InputError('the URL holds a password, so git uses that and asks no helper');
    const url = sampleUrl(parseAddress(remote));
    const { request } = probeGit(url);
    const want = addressOf(request);
    if (!want) throw new InputError('the URL names no host');
    const store = this.store(flags, url);
    const [now, sendsTokens] = [Date.now(), knowsTokens()];
    const capability = sendsTokens ? ['authtype'] : [];
    const entries = await lookUp(store, want, (own) => !!answer(want, { capability }, own, now));
    const found = answer(want, { capability }, entries, now);

    const explanation: Explanation = {
      store: store.id,
      request: {
        protocol: request.protocol ?? null,
        host: request.host ?? null,
        path: request.path ?? null,
        username: shownName(request.username),
      },
      tried: attempts(want, entries, found),
      answer: found
        ? {
            key: displayKey(found.match.key),
            step: found.match.step,
            secretFrom: found.completedBy ? displayKey(found.completedBy.key) : null,
            username: shownName(found.fields.username ?? want.username),
            fields: Object.keys(found.fields),
            complete: found.complete,
          }
        : null,
      notes: [
        ...(remote === args.url ? [] : [`git's insteadOf turns the URL into ${displayKey(url)}`]),
        ...nearMisses(want, parseKey(url).path, entries, sendsTokens, now),
        ...[reachProblem(url, store.id) ?? []].flat(),
      ],
    };
    this.print(explanation);
    if (!found) process.exitCode = EXIT_CODES['not-found'];
    return explanation;
  }

  private print({ store, request, tried, answer, notes }: Explanation): void {
    const sent = Object.entries(request).flatMap(([name, value]) =>
      value === null ? [] : `${name}=${value}`,
    );
    this.log(
      formatTable([
        ['Git sends', sent.join(' ')],
        ['Store', store],
      ]),
    );
    const rows = tried.map(({ key, step, result }) => [key, STEP_WORDS[step], RESULT_WORDS[result]]);
    this.log(`\n${formatTable([['KEY', 'TRIED AS', 'RESULT'], ...rows])}\n`);
    if (answer) {
      this.log(
        `${answer.key} answers${answer.username === null ? '' : ` as ${answer.username}`}, with: ${answer.fields.join(', ')}.`,
      );
      if (answer.secretFrom) this.log(`The login ${answer.secretFrom} completes it.`);
    }
    if (!answer?.complete && !answer?.fields.includes('quit')) {
      this.log(
        `${answer ? 'That is not enough' : 'Nothing answers'}, so git goes on to its next helper or prompts.`,
      );
    }
    for (const note of notes) this.log(`Note: ${printable(note)}.`);
  }
}
