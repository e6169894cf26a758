import { Flags } from '@oclif/core';
import { agentStatus, startAgent, stopAgent } from '../stores/agent/control';
import type { AgentStatus as AgentState } from '../stores/agent/messages';
import { parseTimeout } from '../stores/helper-line';
import { formatTable } from '../system/format';
import { BaseCommand } from './support/base-command';

export class AgentStart extends BaseCommand {
  static override summary = 'Start the agent, which keeps stores unlocked and answers git quickly';
  static override description =
    'The agent stops by itself once it has had no request for the length of its timeout. To have git start it again when needed, run "multi setup --agent".';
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
      this.ui.note({
        message: 'the running agent keeps its old timeout',
        fixes: [{ say: 'to change that, first run', run: ['multi', 'agent:stop'] }],
      });
    return { started, pid, timeout };
  }
}

export class AgentStatus extends BaseCommand {
  static override summary = 'Say whether the agent runs, and which stores it holds open';
  static override description = 'It exits with 1 if the agent is not running.';
  static override examples = ['multi agent:status', 'multi agent:status --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ running: false } | ({ running: true } & AgentState)> {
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

/** Rounds to a duration that `parseTimeout` reads, such as 15m. */
function formatTimeout(seconds: number): string {
  if (seconds < 120) return `${seconds}s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)}m` : `${Math.round(seconds / 3600)}h`;
}
