import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { errnoOf, InputError, messageOf, ProblemError } from '@git-credential-multi/core/internal/kit';
import { calculatePKCECodeChallenge, generateRandomCodeVerifier, generateRandomState } from 'oauth4webapi';
import { showPage } from './landing-page';
import { redeemCode, refusal, type Tokens } from './oauth';
import type { OAuthApp } from './oauth-app';
import { openBrowser, type Prompter } from './prompter';
import { hostnameOf } from './proxy';
import { isLoopback } from './route';

export const WAIT_MINUTES = 10;

/**
 * Signs in through the browser, with PKCE. The browser gets its last page only after `finish` has run, so that the page
 * can say whether the sign-in was really saved.
 */
export async function byBrowser<T extends { summary: string }>(
  app: OAuthApp,
  prompter: Prompter,
  finish: (tokens: Tokens) => Promise<T>,
): Promise<T> {
  const [state, verifier] = [generateRandomState(), generateRandomCodeVerifier()];
  const server = createServer();
  const redirect = await listen(server, app.redirect);
  const url = new URL(app.server.authorization_endpoint ?? '');
  const query = {
    response_type: 'code',
    client_id: app.id,
    redirect_uri: redirect,
    ...(app.scopes && { scope: app.scopes }),
    state,
    code_challenge: await calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
    ...app.parameters,
  };
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);

  let browser: ServerResponse | undefined;
  let stopListening: (() => void) | undefined;
  let timer: NodeJS.Timeout | undefined;
  const arrival = new Promise<URLSearchParams>((resolve, reject) => {
    let [taken, warned] = [false, false];
    // Any program or web page can call this port. So a request without our `state` is ignored: it can neither finish
    // the sign-in nor make it fail.
    const take = (text: string): boolean => {
      const parameters = URL.canParse(text, redirect) ? new URL(text, redirect).searchParams : undefined;
      if (taken || parameters?.get('state') !== state || !(parameters.has('code') || parameters.has('error')))
        return false;
      resolve(parameters);
      return (taken = true);
    };
    server.on('request', ({ url: path = '' }, response) => {
      if (path.split('?')[0] !== new URL(redirect).pathname) return void response.writeHead(404).end();
      if (take(path)) return void (browser = response);
      if (!warned)
        prompter.tell(`A ${taken ? 'second reply' : 'reply that is not from this sign-in'} was ignored.`);
      warned = true;
      void showPage(
        response,
        400,
        'This link does not sign you in',
        'It was used already, or is from another sign-in.',
      );
    });
    prompter.tell('Sign in with your browser, at:', `  ${url.href}`);
    if (prompter.listen)
      prompter.tell(
        'Is your browser on another computer? After you approve, it shows a page that does not load. Paste the address of that page here.',
      );
    stopListening = prompter.listen?.((line) => {
      if (line.trim() && !take(line.trim()))
        prompter.tell(
          `That is not the address of this sign-in. Paste the whole address, which starts with ${redirect}`,
        );
    }, reject);
    const late = new ProblemError('locked', `nobody signed in within ${WAIT_MINUTES} minutes`, {
      fixes: ['try again'],
    });
    timer = setTimeout(reject, WAIT_MINUTES * 60_000, late);
    openBrowser(url, prompter);
  });

  try {
    const callback = await arrival.finally(() => stopListening?.());
    checkCallback(app, callback);
    const result = await finish(await redeemCode(app, callback, redirect, verifier));
    if (browser)
      await showPage(browser, 200, 'You are signed in', `${result.summary} You can close this tab.`);
    return result;
  } catch (error) {
    if (browser)
      await showPage(browser, 400, 'You are not signed in', `Nothing was saved: ${messageOf(error)}.`);
    throw error;
  } finally {
    clearTimeout(timer);
    server.close().closeAllConnections();
  }
}

/**
 * Starts the server, and returns the redirect URL with the port that the server got. The rest of the URL keeps its
 * registered spelling, because OAuth servers compare it character by character.
 */
async function listen(server: ReturnType<typeof createServer>, registered: string): Promise<string> {
  const url = URL.canParse(registered) ? new URL(registered) : undefined;
  if (url?.protocol !== 'http:' || !isLoopback(url))
    throw new InputError("the OAuth app's redirect must be to this machine, over http", {
      fixes: ["set oauthRedirectUri in git's config to an address such as http://127.0.0.1/"],
    });
  try {
    await once(
      server.listen(Number(url.port), hostnameOf(url).replace('localhost', '127.0.0.1')),
      'listening',
    );
  } catch (error) {
    const why =
      errnoOf(error) === 'EADDRINUSE'
        ? 'another program has that port; close that program and try again'
        : messageOf(error);
    throw new ProblemError('unreachable', `cannot wait for the browser at ${url.host}: ${why}`);
  }
  const { port } = server.address() as AddressInfo;
  return registered.replace(/^(http:\/\/(?:\[.*?\]|[^:/]*))(:\d*)?/i, `$1:${port}`);
}

function checkCallback({ server, discovered, grantsPage }: OAuthApp, callback: URLSearchParams): void {
  const issuer =
    callback.get('iss') ?? (server.authorization_response_iss_parameter_supported ? '' : server.issuer);
  if (discovered && issuer !== server.issuer)
    throw new ProblemError(
      'denied',
      `the browser's reply is not from ${server.issuer}, where the sign-in began`,
      {
        fixes: ['try again'],
      },
    );
  if (grantsPage && /grant exists with different scope/.test(callback.get('error_description') ?? ''))
    throw new ProblemError('denied', 'you allowed this app earlier with other permissions', {
      reason: 'refused',
      fixes: [`revoke it at ${grantsPage}, then sign in again`],
    });
  if (callback.has('error'))
    throw refusal(new URL(server.authorization_endpoint ?? '').host, Object.fromEntries(callback));
}
