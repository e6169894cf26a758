// Git's `store`, which follows every success. Usually the store has the secret already.
import { needsRepository } from '../entries/accounts';
import { earlierAnswers } from '../entries/answer';
import { displayKey } from '../entries/display';
import { withTokenExpiry } from '../entries/jwt';
import { type Address, formatKey, hostOf, siteOf } from '../entries/key';
import { chosenLost, defaultEntry, isChosen, keepingFirst } from '../entries/passed-along';
import { isSaved, secretToSave, withSecret } from '../entries/save';
import type { Problem } from '../kit/problem';
import type { Entries, Entry } from '../store/backend';
import { sameEntries } from '../store/fields';
import { answeredBefore, isFromAlso } from './also';
import type { Actions, RequestContext, Served } from './context';
import { noteSuccess, repositoriesOf } from './repositories';
import { lookUp } from './resolve';
import { findArrival, isRenewed } from './sources';
import { ownStates, rejectedKeys } from './state';
import { done, NO_REPLY, write } from './write';

/** Takes the entries that can match the request, and returns them with the secret saved. */
type Saving = (entries: Entries) => Entries;

export async function save(asked: RequestContext): Promise<Served> {
  const { store, request, now, accounts, actions } = asked;
  if (asked.readOnly) return done(asked, 'ignored under --read-only');
  const given =
    ownStates(store.id, request).find(({ status }) => status === 'complete') ?? answeredBefore(asked)?.state;
  if (given) {
    const repositories = given.isOnTrial ? await repositoriesOf(asked.want, true, accounts) : [];
    if (!repositories) return 'needs-actions';
    noteSuccess(asked.want, repositories, accounts?.probes);
    return done(asked, 'this line gave the answer, so there is nothing to save');
  }
  const secret = secretToSave(request);
  if (!secret) return done(asked, 'there is no secret, or only an ephemeral one');
  const entries = await lookUp(
    store,
    asked.want,
    (own) =>
      isSaved(asked.want, secret, own, now) || earlierAnswers(asked.want, secret, own, now).every(Boolean),
  );

  // The `get` may have used a rule for the repository's path. Such a secret must not be saved for the whole host.
  const isNeeded = needsRepository({ ...asked.want, username: undefined }, entries);
  const repositories =
    isNeeded || asked.also.length ? await repositoriesOf(asked.want, isNeeded, accounts) : [];
  if (!repositories) return 'needs-actions';
  noteSuccess(asked.want, repositories, accounts?.probes);
  const located = repositories.map(({ path }) => ({ ...asked.want, impliedPath: path }));
  if ([asked.want, ...located].some((one) => isSaved(one, secret, entries, now)))
    return done(asked, 'it is saved already');

  const want = (located.length === 1 ? located[0] : undefined) ?? asked.want;
  const context = { ...asked, want };
  if (sameEntries(saving(context, want, secret)(entries), entries))
    return done(context, want.protocol === undefined ? 'a login needs a protocol' : 'it is saved already');
  if (!actions) return 'needs-actions';

  const decided = await decide(context, actions, secret, entries);
  if (typeof decided === 'string') return done(context, decided);
  const ofHost = (all: Entries, own = true): Entries =>
    new Map([...all].filter(([key]) => (hostOf(key) === want.host) === own));
  await write(context, actions, [want.host], (current) =>
    ofHost(decided(new Map([...ofHost(entries, false), ...current]))),
  );
  return NO_REPLY;
}

/** How a new secret is saved, or why it is not. That depends on where git got it. */
async function decide(
  context: RequestContext,
  actions: Actions,
  secret: Entry,
  entries: Entries,
): Promise<Saving | string> {
  const { request, want, now } = context;
  if (await isFromAlso(context, actions)) return 'an --also store has it, so it is not copied';
  if (context.alsoRecords?.has(want.host, request)) {
    context.report(notCopied(want));
    return 'an --also store had it, so it is not copied';
  }
  const origin = await actions.otherOrigin(want, request);
  if (origin?.kind === 'url') return "it is the password in a remote's URL, so it stays there";
  if (origin?.kind === 'renewed') return 'another helper renews it, so it is not copied';

  const arrival = await findArrival(context, actions, !!defaultEntry(want, entries, now));
  if (arrival) {
    const { login, sourceDefault: first } = arrival;
    if (isRenewed(login)) return 'a source renews it, so it is not copied';
    if (first && isRenewed(first)) return "it would hide the source's default account, so it stays there";
    if (first && context.alsoRecords?.has(want.host, first))
      return "it would hide the source's default account, which came from an --also store";
    // The source's default account is saved too. Otherwise this login would become the default in its place.
    const withFirst =
      first && saving(context, { ...siteOf(want), username: first.username }, secretToSave(first) ?? {});
    const withLogin = passedAlong(context, secretToSave(login) ?? secret, () => true);
    return (current) =>
      withLogin(withFirst && !defaultEntry(want, current, now) ? withFirst(current) : current);
  }

  if (origin?.kind !== 'helper') return saving(context, want, secret);
  const [kept] = chosenKept(context, entries, saving(context, want, secret)(entries));
  if (kept === undefined) return passedAlong(context, secret, (entry) => isChosen(entry, now));
  context.report({
    reason: 'other-helper-first',
    message: `git did not use your secret for ${displayKey(kept)}, since it asks ${origin.name} first`,
    fixes: [{ say: 'to see how to make git use your secret, run', run: ['multi', 'doctor'] }],
  });
  return 'it would replace a secret that the user saved';
}

/** A user who typed this secret would otherwise be prompted again and again, and never learn why. */
function notCopied(want: Address): Problem {
  const url = displayKey(formatKey({ ...want, username: undefined }));
  return {
    reason: 'also-not-copied',
    message: `the secret that git used for ${url} came from an --also store earlier, so it was not saved in your own store`,
    fixes: [{ say: 'to save it there anyway, run', run: ['multi', 'add', url], onStore: true }],
  };
}

function saving({ keepErasedDays }: RequestContext, want: Address, secret: Entry): Saving {
  return (entries) => withSecret(want, withTokenExpiry(secret), entries, Date.now(), keepErasedDays);
}

/** The keys of the secrets that the user chose, that no server has rejected, and that a save would replace. */
function chosenKept({ store, request, now }: RequestContext, before: Entries, after: Entries): string[] {
  const states = ownStates(store.id, request).filter(({ status }) => status === 'rejected');
  return chosenLost(before, after, now).filter((key) => !rejectedKeys(states, before).includes(key));
}

/**
 * Saves a secret that another program supplied. It never replaces a secret that the user chose, and it leaves the
 * host's default account as the default if `staysFirst` says so.
 */
function passedAlong(context: RequestContext, secret: Entry, staysFirst: (entry: Entry) => boolean): Saving {
  const { want, now } = context;
  return (entries) => {
    const next = saving(context, want, secret)(entries);
    if (next === entries || chosenKept(context, entries, next).length) return entries;
    const first = defaultEntry(want, entries, now);
    return first && staysFirst(first.entry) ? keepingFirst(first, want, next) : next;
  };
}
