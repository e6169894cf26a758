// Which URLs a line is for. Git itself is asked, since its rules for patterns are subtle.
import { type Helper, helpersFor } from './helper-lines';
import { probeGit } from './probe';

function sampleOf(pattern: string): string {
  return (pattern.includes('://') ? pattern : `https://${pattern}`).replaceAll('*', 'any');
}

/** Whether a line for `outer` serves every URL that one for `inner` does. No pattern means every URL. */
export function covers(outer: string | undefined, inner: string | undefined): boolean {
  if (outer === undefined || outer === inner) return true;
  try {
    return inner !== undefined && probeGit(sampleOf(inner), [outer]).patterns.length > 0;
  } catch {
    // Git matches no URL to a pattern that is none.
    return false;
  }
}

/** The helpers that git asks under each pattern of its config, and under none. */
export function helpersByPattern(all: Helper[]): Map<string | undefined, Helper[]> {
  const helpersOf = (pattern: string | undefined): Helper[] => {
    try {
      return helpersFor(pattern && sampleOf(pattern), all);
    } catch {
      return [];
    }
  };
  const patterns = new Set([undefined, ...all.map(({ url }) => url)]);
  return new Map([...patterns].map((pattern) => [pattern, helpersOf(pattern)]));
}
