import { agentStatus } from '../../agent/control';
import type { AgentStatus as Status } from '../../agent/messages';
import { formatTimeout } from '../../agent/timeout';
import { BaseCommand } from '../../oclif/base-command';
import { formatTable } from '../../print/table';

export class AgentStatus extends BaseCommand {
  static override summary = 'Say whether the agent runs, and which stores it holds open';
  static override description = 'It exits with 1 if the agent is not running.';
  static override examples = ['multi agent:status', 'multi agent:status --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ running: false } | ({ running: true } & Status)> {
    await this.parse(AgentStatus);
    const status = await agentStatus();
    if (!status) {
      this.log('The agent is not running.');
      process.exitCode = 1;
      return { running: false };
    }
    const { pid, timeout, stores } = status;
    this.log(`The agent is running (process ${pid}, idle timeout ${formatTimeout(timeout)}).`);
    const rows = stores.map(({ id, closesIn }) => [id, formatTimeout(closesIn)]);
    this.log(rows.length ? `\n${formatTable([['STORE', 'CLOSES IN'], ...rows])}` : 'It holds no store open.');
    return { running: true, ...status };
  }
}
