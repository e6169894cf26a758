// What the helper finds out when git says that a server has rejected a secret.
import { type Address, formatKey } from '@git-credential-multi/core/internal/entries';
import type { RejectionFacts } from '@git-credential-multi/core/internal/request';
import { askingCommand, gitsAbove } from '../git/ancestors';
import { GitConfig } from '../git/config';
import { headerInTheWay } from '../git/http-config';
import { remoteLeadingTo } from '../git/remote';
import { repositoryFor } from '../git/repository';

export { noteRejected } from '../stores/rejections';

export function examineRejection(want: Address): RejectionFacts {
  const asksAgain = !!askingCommand(gitsAbove())?.isLfs;
  try {
    const [git, url] = [GitConfig.read(), repositoryFor(formatKey(want))];
    return { asksAgain, notSent: headerInTheWay(git, remoteLeadingTo(git, url)?.url ?? url.href) };
  } catch {
    // A rejected secret is erased whatever is wrong with git's config.
    return { asksAgain };
  }
}
