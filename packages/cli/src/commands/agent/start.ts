import { Flags } from '@oclif/core';
import { startAgent } from '../../agent/control';
import { parseTimeout } from '../../agent/timeout';
import { BaseCommand } from '../../oclif/base-command';

export class AgentStart extends BaseCommand {
  static override summary = 'Start the agent, which keeps stores unlocked and answers git quickly';
  static override description =
    'It ends after its idle timeout. To have git start it again when needed, run "multi setup --agent".';
  static override examples = ['multi agent:start', 'multi agent:start --timeout 8h'];
  static override enableJsonFlag = true;
  static override flags = {
    timeout: Flags.string({
      helpValue: 'TIME',
      summary: 'how long it keeps a store open without a request (default 15m)',
    }),
  };

  async run(): Promise<{ started: boolean; pid: number; timeout: number }> {
    const { flags } = await this.parse(AgentStart);
    const idleMs = flags.timeout === undefined ? undefined : parseTimeout(flags.timeout);
    const { started, pid, timeout } = await startAgent(idleMs);
    this.log(
      started ? `Started the agent (process ${pid}).` : `The agent is running already (process ${pid}).`,
    );
    if (idleMs && idleMs !== timeout * 1000)
      this.note('it keeps its old timeout; run "multi agent:stop" first to change that');
    return { started, pid, timeout };
  }
}
