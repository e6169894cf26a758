// The wording of the commands' messages stands in one file, wording.txt. Other tests assert on reasons, ids and fixes,
// so a message can be reworded with `npm test -- -u wording` alone.
import { expect, test } from 'vitest';
import { MultiBox } from './rig';

const SCENARIO = [
  'multi lsit',
  'multi list --nothing',
  'multi list',
  'git config --global credential.helper store; echo https://ann:one@h.test > .git-credentials',
  'multi setup',
  'multi setup --take-over --dry-run',
  'multi setup --take-over',
  'echo two | multi add b.test/acme --password-stdin',
  'echo three | multi add https://ann@h.test --password-stdin',
  'multi which https://h.test',
  'multi token none.test',
  'multi show https://bob@h.test',
  'multi rm b.test/acme',
  'multi rm b.test/acme --yes',
  'echo https://ann:four@h.test > clash; multi import clash',
  'echo https://bob:five@h.test > second; multi import second',
  'echo six | multi add https://h.test -u cy --password-stdin -f other',
  "multi migrate --to 'ejson -f other' --switch",
  "multi migrate --to 'ejson -f other' --move",
  "multi migrate --to 'ejson -f new' --move",
  'multi setup --yes -f new',
  'git config --global --add credential.helper store; git config --global credential.h.test.helper ""',
  'multi doctor | grep -v ^ok',
  'multi setup --undo',
];

test('the messages of a day with the product', async () => {
  const box = new MultiBox();
  await box.sshKey();
  let transcript = '';
  for (const line of SCENARIO)
    transcript += `$ ${line}\n${(await box.run('sh', ['-c', `exec 2>&1; ${line}`])).stdout}\n`;
  await expect(
    transcript.replaceAll(box.home, '~').replace(/SHA256:[\w+/]+/g, 'SHA256:…'),
  ).toMatchFileSnapshot('wording.txt');
});
