// The last line of defence against a backend that never answers. Git would wait for ever, and so would every request
// behind it in the agent.
import { type Store, StoreError } from '@git-credential-multi/core';

const READ_SECONDS = 60;
/** For a call that waits for a person, and for a write, which may stand in a long queue for a lock. */
const LONG_SECONDS = 600;

/** Ends the calls of one store that take too long. */
export class Deadline {
  /** Counts each time that the store has said it needs a person. */
  private notices = 0;
  private openPrompts = 0;

  /** Gives the calls under way more time, because they wait for a person. */
  extend(): void {
    this.notices++;
  }

  /** No call is ended during a prompt, since that would leave the terminal without echo. */
  async pausedFor<T>(prompt: Promise<T>): Promise<T> {
    this.openPrompts++;
    try {
      return await prompt;
    } finally {
      this.openPrompts--;
      this.extend();
    }
  }

  /** Rejects with an `unreachable` error if `work` is late. `hostsRead` is set for a read, and adds a second for each host. */
  limit<T>(store: Store, work: Promise<T>, hostsRead?: number): Promise<T> {
    if (store.hasDeadlines) return work;
    let timer: NodeJS.Timeout;
    const late = new Promise<never>((_, reject) => {
      const wait = (seconds: number, noticesBefore = this.notices): void => {
        const expire = (): void =>
          this.openPrompts || this.notices > noticesBefore ? wait(LONG_SECONDS) : reject(timeout(store));
        timer = setTimeout(expire, seconds * 1000);
      };
      wait(hostsRead === undefined ? LONG_SECONDS : READ_SECONDS + hostsRead);
    });
    return Promise.race([work, late]).finally(() => clearTimeout(timer));
  }
}

function timeout({ id }: Store): StoreError {
  return new StoreError('unreachable', `the store ${id} did not answer in time`, {
    reason: 'timeout',
    fixes: ['check the service or program that keeps it, and try again'],
  });
}
