import type { Progress } from '@git-credential-multi/core/transfer';
import { Presets, SingleBar } from 'cli-progress';

// Without `linewrap`, Ctrl-C would leave the terminal's line wrapping off.
const STYLE = { barsize: 30, linewrap: true, clearOnComplete: true };

/**
 * Shows a bar for each stage of `work`, if stderr is a terminal. A bar starts only once its first hosts are
 * done, so that it never draws over a prompt for a passphrase.
 */
export async function withProgressBar<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  let bar: SingleBar | undefined;
  const progress: Progress = (stage, done, total) => {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    if (!bar) {
      const format = `${stage.padEnd(9)} {bar} {value}/{total} hosts`;
      bar = new SingleBar({ ...STYLE, format }, Presets.shades_classic);
      bar.start(total, done);
    }
    bar.update(done);
    if (done < total) return;
    bar.stop();
    bar = undefined;
  };
  try {
    return await work(progress);
  } finally {
    bar?.stop();
  }
}
