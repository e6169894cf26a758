// Sends an admitted request to the server with the real login. Of the reply, the guest gets only a body that is git's
// protocol: a server may repeat the login in an error page, a header or a redirect.
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Entry, Fix } from '@git-credential-multi/core';
import { isExpired } from '@git-credential-multi/core/internal/entries';
import { type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import { signInAgain } from '@git-credential-multi/core/internal/request';
import { basicAuth, type Sending, sendingFailure, startRequest } from '../../auth/http';
import { proxyRefusal } from '../../auth/proxy';
import { type Route, routeTo } from '../../auth/route';
import { type Admitted, endpointOf, readGitRequest, type Refusal } from './admit';
import { encodePath, nameOf, proxyPathOf, urlOf } from './lent';
import { type FindLogin, secretsOf } from './logins';
import { formsOf, stopAt } from './secret-forms';

/** A request that did not get git's reply. `cause` is for the lender, since it can name stores and proxies. */
export interface Failure extends Refusal {
  readonly cause?: Problem;
}

/** The guest's side of one request. `signal` aborts once the guest has gone, or nothing has moved for `idleSeconds`. */
export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly signal: AbortSignal;
  readonly idleSeconds: number;
  /** Says that bytes have moved. */
  readonly touch: () => void;
}

/** How long the later requests of a git command reuse the login of its first. A store may need a touch for each read. */
const REUSE_MS = 60_000;

export class Forwarder {
  /** The addresses that have answered as git repositories. */
  private readonly repositories = new Set<string>();
  private readonly recentLogins = new Map<string, Entry>();
  /** Each server's WWW-Authenticate headers, which decide between Basic and Bearer. */
  private readonly challenges = new Map<string, string[]>();

  /** `routes` has those that were worked out beforehand, by the repository's URL. */
  constructor(
    private readonly findLogin: FindLogin,
    private readonly routes: ReadonlyMap<string, Route>,
  ) {}

  async forward(admitted: Admitted, exchange: Exchange): Promise<Failure | undefined> {
    const { lent, path, method } = admitted;
    const repository = urlOf({ ...lent, path });
    // Below an organisation are also the forge's own pages, and a POST to one of those could change something.
    if (method === 'POST' && lent.isOrganisation && !this.repositories.has(repository))
      return { status: 403, why: 'ask for the refs of this repository first, as git does' };

    let login: Entry;
    try {
      login = await this.loginFor(admitted, repository);
    } catch (error) {
      return { status: 403, why: 'the lender has no login for this repository', cause: problemOf(error) };
    }
    let reply: IncomingMessage;
    try {
      reply = await this.send(admitted, new URL(repository), login, exchange);
    } catch (error) {
      return { status: 502, why: 'the lender could not reach the server', cause: problemOf(error) };
    }
    if (isGitReply(admitted, reply)) {
      this.repositories.add(repository);
      return relay(admitted, reply, login, exchange);
    }

    reply.destroy();
    const offered = reply.statusCode === 401 && reply.headersDistinct['www-authenticate'];
    if (offered && method === 'GET' && !this.challenges.has(lent.origin)) {
      this.challenges.set(lent.origin, offered);
      // Git would have known them before it chose. The same login is not tried twice, since that can lock an account.
      const next = await this.loginFor(admitted, repository).catch(() => login);
      if (authorizationOf(next) !== authorizationOf(login)) return this.forward(admitted, exchange);
    }
    const location = sameRepositoryIn(reply, admitted, repository);
    if (location === undefined) return failureOf(reply, lent.origin, repository);
    exchange.response.writeHead(302, { location }).end();
    return undefined;
  }

  private async loginFor({ lent, path, method, service }: Admitted, repository: string): Promise<Entry> {
    const key = `${service} ${repository}`;
    const recent = this.recentLogins.get(key);
    if (method === 'POST' && recent && !isExpired(recent, Date.now() + REUSE_MS)) return recent;
    this.recentLogins.delete(key);
    const purpose = service === 'git-receive-pack' ? 'push' : 'fetch';
    const { fields } = await this.findLogin(lent, path, {
      purpose,
      wwwauth: this.challenges.get(lent.origin),
    });
    this.recentLogins.set(key, fields);
    setTimeout(() => this.recentLogins.delete(key), REUSE_MS).unref();
    return fields;
  }

  private async send(
    admitted: Admitted,
    repository: URL,
    login: Entry,
    { request, response, signal, idleSeconds, touch }: Exchange,
  ): Promise<IncomingMessage> {
    const { method, lent } = admitted;
    const url = new URL(repository.href + endpointOf(admitted));
    const known = lent.isOrganisation ? undefined : this.routes.get(urlOf(lent));
    const route = known ?? (await routeTo(url, repository));
    const headers = { ...headersFor(admitted, request), authorization: authorizationOf(login) };
    const sending: Sending = { repository, method, headers };
    try {
      const outgoing = await startRequest(url, sending, route, signal);
      const reply = await new Promise<IncomingMessage>((resolve, reject) => {
        outgoing.on('error', reject).on('response', resolve);
        if (method === 'GET') return void outgoing.end();
        if (request.headers.expect) response.writeContinue();
        request.on('data', touch).pipe(outgoing);
      });
      if (route.proxy && reply.statusCode === 407) throw proxyRefusal(route.proxy, url, 407);
      return reply;
    } catch (error) {
      throw sendingFailure(error, url, sending, route, signal.aborted && idleSeconds);
    }
  }
}

function authorizationOf({ authtype, credential, username = '', password = '' }: Entry): string {
  return credential === undefined ? basicAuth(username, password) : `${authtype} ${credential}`;
}

/** Only what git's protocol needs. Another header, such as `Sudo`, could change what the login does. */
function headersFor({ method, service }: Admitted, { headers }: IncomingMessage): Record<string, string> {
  const copied = method === 'GET' ? ['git-protocol'] : ['git-protocol', 'content-encoding', 'content-length'];
  return {
    ...Object.fromEntries(copied.flatMap((name) => (name in headers ? [[name, String(headers[name])]] : []))),
    accept: '*/*',
    // A compressed reply could not be searched for the secret.
    'accept-encoding': 'identity',
    ...(method === 'POST' && {
      accept: `application/x-${service}-result`,
      'content-type': `application/x-${service}-request`,
    }),
  };
}

function replyType({ method, service }: Admitted): string {
  return `application/x-${service}-${method === 'GET' ? 'advertisement' : 'result'}`;
}

function isGitReply(admitted: Admitted, { statusCode, headers }: IncomingMessage): boolean {
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = headers;
  return statusCode === 200 && type.split(';')[0] === replyType(admitted) && encoding === 'identity';
}

async function relay(
  admitted: Admitted,
  reply: IncomingMessage,
  login: Entry,
  { response, signal, touch }: Exchange,
): Promise<Failure | undefined> {
  const forms = formsOf([...secretsOf(login), authorizationOf(login).replace(/^\S* /, '')]);
  const echoed = new Error("the server's reply holds the secret, so it was cut off");
  response.setHeader('content-type', replyType(admitted)).setHeader('cache-control', 'no-store');
  const checked = stopAt(forms, echoed);
  // The guest's connection is left out of the pipeline, so that it stays open for the reason of a failure.
  checked.pipe(response);
  try {
    await pipeline(reply.on('data', touch), checked, { signal });
    if (!response.writableFinished) await once(response, 'finish', { signal });
    return undefined;
  } catch (error) {
    return { status: 502, why: error === echoed ? echoed.message : "the server's reply broke off" };
  }
}

/** Some forges redirect `app` to `app.git`. Gives the proxy's own address for that, and for no other redirect. */
function sameRepositoryIn(
  reply: IncomingMessage,
  admitted: Admitted,
  repository: string,
): string | undefined {
  const { location } = reply.headers;
  if (admitted.method !== 'GET' || !location || !URL.canParse(location, repository)) return undefined;
  const { origin, pathname, search } = new URL(location, repository + endpointOf(admitted));
  const next = readGitRequest('GET', pathname.slice(1) + search);
  if ('why' in next || origin !== admitted.lent.origin) return undefined;
  const path = next.path.join('/');
  if (nameOf(next.path) !== nameOf(admitted.path) || path === admitted.path.join('/')) return undefined;
  return proxyPathOf(admitted.lent) + encodePath(path) + endpointOf(admitted);
}

/** The guest never gets a 401, at which its git would ask for a password. */
function failureOf({ statusCode = 0 }: IncomingMessage, origin: string, repository: string): Failure {
  const see = { say: "to see the server's own words, run", run: ['git', 'ls-remote', repository] };
  const failure = (status: number, why: string, fix: Fix = see): Failure => ({
    status,
    why,
    cause: { message: why, fixes: [fix] },
  });
  if (statusCode === 401)
    return failure(403, "the server turned down the lender's login", signInAgain(origin));
  if (statusCode === 403) return failure(403, "the server does not allow the lender's account to do this");
  if (statusCode === 404) return failure(404, "the server has no such repository for the lender's account");
  if (statusCode >= 300 && statusCode < 400)
    return failure(502, 'the server redirects to another address, which is not lent');
  return failure(502, `the server answered with HTTP ${statusCode}, and not in git's smart protocol`);
}
