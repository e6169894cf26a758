import { stopAgent } from '../../agent/control';
import { BaseCommand } from '../../oclif/base-command';

export class AgentStop extends BaseCommand {
  static override summary = 'Stop the agent, so that it forgets every key and secret';
  static override examples = ['multi agent:stop'];
  static override enableJsonFlag = true;

  async run(): Promise<{ stopped: boolean }> {
    await this.parse(AgentStop);
    const stopped = await stopAgent();
    this.log(stopped ? 'Stopped the agent.' : 'The agent is not running.');
    return { stopped };
  }
}
