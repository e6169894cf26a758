// The process that spends one refresh token and saves the reply. It outlives the git that asked for that.
import { problemOf } from '@git-credential-multi/core/internal/kit';
import { type Progress, redeem, type RefreshJob } from '../auth/redeem';
import { type Reopening, reopenStore } from '../stores/open-store';
import { userContext } from '../system/context';

function tell(news: Progress): Promise<unknown> {
  // The helper may have exited already, so a failure to send is ignored.
  return new Promise((done) => process.send?.(news, undefined, undefined, done));
}

async function run({ job, store }: { job: RefreshJob; store: Reopening }): Promise<void> {
  let told: Promise<unknown> | undefined;
  try {
    await redeem(reopenStore(store, userContext('multi')), job, (news) => void (told = tell(news)));
  } catch (error) {
    told = tell({ step: 'failed', problem: problemOf(error) });
  }
  await told;
  // A backend may have left something open.
  process.exit();
}

process.once('message', (message) => void run(message as Parameters<typeof run>[0]));
