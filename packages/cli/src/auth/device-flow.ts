import { setTimeout as sleep } from 'node:timers/promises';
import { isProblemError, ProblemError } from '@git-credential-multi/core/internal/kit';
import { safeUrl } from './http';
import { redeemDeviceCode, Refusal, requestDeviceCode, type Tokens } from './oauth';
import type { OAuthApp } from './oauth-app';
import { openBrowser, type Prompter } from './prompter';

const STEP_SECONDS = 5;
const MAX_SECONDS = 15 * 60;
/** A few polls in a row may fail, so that one network error does not waste what the user did in the browser. */
const MAX_FAILURES = 3;
/**
 * Each poll waits this fraction longer than the server asks, because a clock that runs fast, as under WSL, would make
 * every poll too early. Each `slow_down` reply adds the same fraction again.
 */
const MARGIN = 0.2;

export async function byDeviceCode(app: OAuthApp, prompter: Prompter): Promise<Tokens> {
  const grant = await requestDeviceCode(app, app.scopes);
  const page = safeUrl(grant.verification_uri_complete ?? grant.verification_uri, 'the page for the code');
  prompter.tell(
    `Your code is ${grant.user_code}. Enter it in a browser on any machine, at:`,
    `  ${page.href}`,
  );
  openBrowser(page, prompter);

  const end = Date.now() + Math.min(grant.expires_in, MAX_SECONDS) * 1000;
  let interval = grant.interval ?? STEP_SECONDS;
  let stretch = 1 + MARGIN;
  for (let failures = 0; Date.now() + interval * 1000 < end;) {
    await sleep(interval * stretch * 1000);
    try {
      return await redeemDeviceCode(app, grant.device_code);
    } catch (error) {
      if (!(error instanceof Refusal)) {
        if (!isProblemError(error, 'unreachable') || ++failures === MAX_FAILURES) throw error;
        continue;
      }
      failures = 0;
      if (error.error === 'slow_down') {
        interval = error.interval ?? interval + STEP_SECONDS;
        stretch += MARGIN;
      } else if (/^(expired_token|token_expired)$/.test(error.error)) break;
      else if (error.error !== 'authorization_pending') throw error;
    }
  }
  throw new ProblemError('locked', 'the code has expired before anyone entered it', { fixes: ['try again'] });
}
