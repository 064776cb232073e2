import { dirname } from "node:path";
import { actuatorAgent } from "../../agents/actuator/index.ts";
import { centralAgent } from "../../agents/central/index.ts";
import { controlAgent, type ReloadResult } from "../../agents/control/index.ts";
import { driverAgent } from "../../agents/driver/index.ts";
import { type FleetLinkParts, fleetLinkAgent } from "../../agents/fleet-link/index.ts";
import { forwarderAgent } from "../../agents/forwarder/index.ts";
import { historianAgent } from "../../agents/historian/index.ts";
import { managerAgent } from "../../agents/manager/index.ts";
import { Logbook } from "../../agents/manager/logbook.ts";
import type { Roster } from "../../agents/manager/roster.ts";
import type { KeyPair } from "../common/curve.ts";
import { messageOf, PlenumError, reasonOf } from "../common/errors.ts";
import { plural } from "../common/text.ts";
import { ACTUATOR, CONTROL, MANAGER, VIP } from "../common/topics.ts";
import { Watched } from "../common/watched.ts";
import { type LoadedSite, loadSite } from "../config/load-site.ts";
import type { Switch } from "../config/packages.ts";
import { formatProblem } from "../config/problems.ts";
import type { Site } from "../config/site.ts";
import type { ReadFile } from "../config/text-file.ts";
import { SiteEditor } from "../editing/site-editor.ts";
import { Stations } from "../field/bacnet/station.ts";
import { Links } from "../field/modbus/links.ts";
import { FLEET_LINK } from "../fleet/protocol.ts";
import type { Stalls } from "../isolation/stalls.ts";
import { Strays } from "../isolation/strays.ts";
import type { AgentDefinition, AgentStore } from "../kernel/agent.ts";
import type { Clock } from "../kernel/clock.ts";
import { createKernel, type Kernel } from "../kernel/kernel.ts";
import { type Logger, type LogSink, loggerFor } from "../kernel/log.ts";
import { Supervisor } from "../kernel/supervisor.ts";
import { agentStore } from "../store/agent-store.ts";
import type { History } from "../store/history.ts";
import type { Home } from "../store/home.ts";
import type { State } from "../store/state.ts";
import type { Guests } from "../vip/admission.ts";
import { ownKeys } from "../vip/own-keys.ts";
import { openControlDoor } from "./control-door.ts";
import { keepAsLastGood, lastGoodText } from "./last-good.ts";
import type { Machine } from "./machine.ts";
import { deviceOpener } from "./open-device.ts";
import { createRoster, watchedFindCode } from "./roster-parts.ts";
import { feedWatchdog, notify } from "./service-manager.ts";
import { agentsOf, type SectionAgent } from "./site-agents.ts";
import { siteChanges } from "./site-changes.ts";
import { openStores } from "./stores.ts";

export interface GatewayOptions {
  home: Home;
  /** The site file as the user named it, and what reading it gave. */
  file: string;
  loaded: LoadedSite;
  /** `loaded.site`, or the last good one if that has errors. */
  site: Site;
  clock: Clock;
  machine: Machine;
  logSink: LogSink;
  stalls: Stalls;
  switchedOff?: readonly Switch[] | undefined;
  trace?: boolean | undefined;
  reloadOnSave?: boolean | undefined;
  /** The caller holds the home's lock. */
  isLocked?: boolean | undefined;
}

/** Nobody outside the gateway's own user and group may read its files. */
const PRIVATE = 0o027;

const summaryOf = ({ devices, forward }: Site): string =>
  `${plural(devices.size, "device")}, ${plural(forward.size, "destination")}`;

/** A running site. */
export class Gateway {
  readonly kernel: Kernel;
  /** Settles when the gateway has stopped, for whatever reason. It rejects if readings could not be saved. */
  readonly stopped: Promise<void>;
  private readonly site: Watched<Site>;
  private readonly siteAlarm = new Watched<string | undefined>(undefined);
  private readonly supervisor: Supervisor;
  private readonly log: Logger;
  private readonly stopRequest = Promise.withResolvers<string>();
  /** Reloads and the stop go one at a time. */
  private turn: Promise<unknown> = Promise.resolve();
  private isStopping = false;
  private files: string[] = [];
  private readonly stations: Stations;
  private readonly keys = (): KeyPair => ownKeys(this.state, this.site.current);
  private sectionAgents = new Map<string, SectionAgent>();
  private hasChildren = false;
  private readonly logbook: Logbook;
  private readonly editor: SiteEditor;
  private readonly roster: Roster;
  private readonly strays = new Strays();
  private readonly guests: Guests = {
    address: `ipc://@plenum-${crypto.randomUUID()}`,
    byIdentity: new Map(),
    isInside: (identity) => this.roster.has(identity),
  };

  private constructor(
    private readonly options: GatewayOptions,
    private readonly history: History,
    private readonly state: State,
    private readonly held: DisposableStack,
    private readonly storeAlarms: readonly string[],
  ) {
    const { clock, logSink, home, stalls, switchedOff = [] } = options;
    const site = new Watched(options.site);
    const facts = {
      folder: dirname(options.site.file),
      get name(): string {
        return site.current.name;
      },
      get timezone(): string {
        return site.current.timezone;
      },
    };
    this.site = site;
    this.logbook = new Logbook(clock);
    const stateOf = (identity: string): AgentStore => agentStore(state, identity);
    this.kernel = createKernel({
      site: facts,
      clock,
      logSink: this.logbook.before(logSink),
      stateOf,
      dataFolderOf: (identity) => home.agentData(identity),
    });
    this.supervisor = new Supervisor(this.kernel);
    const { kernel, supervisor, strays, guests } = this;
    const openDoor = (): string => {
      this.hasChildren = true;
      if (!supervisor.isRunning(VIP)) this.startSections(this.sectionsOf(site.current));
      return this.keys().public;
    };
    this.roster = createRoster({
      kernel,
      supervisor,
      site,
      state,
      home,
      stalls,
      strays,
      guests,
      openDoor,
      equipped: new Map([["central", centralAgent({ state, keys: this.keys })]]),
      switchedOff,
    });
    this.editor = new SiteEditor({
      file: options.site.file,
      home: home.folder,
      state,
      now: clock.now.bind(clock),
      load: (readFile) => this.load(readFile),
      running: () => site.current,
      lastGood: () => lastGoodText(state),
      changesBy: (edited) => siteChanges(site.current, edited),
      reload: () => this.reload(),
    });
    this.stations = new Stations({ clock, open: options.machine.openUdp });
    this.log = loggerFor(logSink, "gateway");
    this.stopped = this.stopRequest.promise.then((reason) => this.inTurn(() => this.shutDown(reason)));
  }

  static async start(options: GatewayOptions): Promise<Gateway> {
    const { home } = options;
    const held = new DisposableStack();
    if (!options.isLocked) held.defer(home.lock());
    const umask = process.umask(PRIVATE);
    let gateway: Gateway;
    try {
      const { state, history, alarms } = openStores(home, held);
      gateway = new Gateway(options, history, state, held, alarms);
      held.defer(await openControlDoor(gateway.kernel, home.socket));
    } catch (error) {
      held.dispose();
      throw error;
    } finally {
      process.umask(umask);
    }
    await gateway.inTurn(() => gateway.startAgents());
    held.defer(feedWatchdog(gateway.kernel));
    return gateway;
  }

  /** Reads the site's files again and applies the difference. With any error in them, nothing changes. */
  reload(): Promise<ReloadResult> {
    return this.inTurn(async () => {
      if (this.isStopping) throw new PlenumError("Stopped", "The gateway is stopping.");
      const loaded = await this.load();
      const { ok, problems, site } = loaded;
      for (const problem of problems) this.log[problem.severity === "error" ? "error" : "warn"](formatProblem(problem));
      this.takeNoteOf(loaded);
      if (!ok || !site) return { ok, problems, changes: [] };
      const changes = siteChanges(this.site.current, site);
      await this.apply(site);
      notify("READY", summaryOf(site));
      this.log.info(`Reloaded: ${changes.join(", ") || "nothing has changed"}.`);
      return { ok, problems, changes };
    });
  }

  /** For an error that nothing caught. */
  blame(error: unknown): void {
    this.strays.ownerOf(error)?.noteError(error);
  }

  stop(reason: string): Promise<void> {
    this.isStopping = true;
    this.stopRequest.resolve(reason);
    return this.stopped;
  }

  private load(readFile?: ReadFile): Promise<LoadedSite> {
    const installed = this.roster.entries.flatMap((entry) =>
      entry.record && !this.roster.isDisplaced(entry) ? [entry.identity] : [],
    );
    return loadSite(this.options.file, { ...watchedFindCode(this.options.stalls), installed }, readFile);
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }

  private async startAgents(): Promise<void> {
    const { site, siteAlarm, supervisor, history, options } = this;
    const start = (identity: string, definition: AgentDefinition, lossless = false): void =>
      supervisor.start({ identity, definition, config: {}, lossless });
    const watching = { files: () => this.files, alwaysWatch: options.reloadOnSave ?? false };
    const stop = (reason: string): void => void this.stop(reason);
    this.takeNoteOf(options.loaded);
    start(
      CONTROL,
      controlAgent({
        site,
        siteAlarm,
        storeAlarms: this.storeAlarms,
        supervisor,
        ...watching,
        identities: () => this.kernel.router.identities,
        ownAgents: () => this.roster.entries.map(({ identity }) => identity),
        reload: () => this.reload(),
        stop,
      }),
    );
    start("platform.forwarder", forwarderAgent(site, history, this.keys));
    start("platform.historian", historianAgent(site, history, options.machine.isClockSynchronised), true);
    const links = new Links(options.clock, options.machine.openWire);
    const open = deviceOpener({ links, stations: this.stations, clock: options.clock });
    start(ACTUATOR, actuatorAgent({ site, state: this.state, open, boot: options.machine.boot }), true);
    // Its first polls come on a later turn of the event loop, when the site's agents have subscribed.
    start("platform.driver", driverAgent(site, { open, links, trace: options.trace }));
    start(MANAGER, managerAgent(this.roster, this.state, this.logbook));
    await this.apply(site.current);
    const { kernel, state, editor, keys } = this;
    const { home } = options;
    const openTunnel: FleetLinkParts["openTunnel"] = async (context, editing) =>
      (await import("../../agents/web/tunnel.ts")).openTunnel(
        context,
        { kernel, site, history, state, home: home.folder },
        editing,
      );
    start(FLEET_LINK, fleetLinkAgent({ site, keys, editor, home, openTunnel }));
    this.roster.startEnabled();
    notify("READY", summaryOf(site.current));
    this.log.info(`${site.current.name} is running: ${summaryOf(site.current)}, state in ${options.home.folder}.`);
  }

  private sectionsOf(site: Site): Map<string, SectionAgent> {
    const { kernel, history, state, stations, keys, guests, hasChildren, editor } = this;
    const parts = {
      kernel,
      history,
      state,
      stations,
      keys,
      guests,
      hasChildren,
      editor,
      home: this.options.home.folder,
    };
    return agentsOf(site, { ...parts, site: this.site, socket: this.options.home.vipSocket });
  }

  private startSections(agents: Map<string, SectionAgent>): void {
    this.sectionAgents = agents;
    for (const [identity, { definition }] of agents)
      if (!this.supervisor.statusOf(identity)) this.supervisor.start({ identity, definition, config: {} });
  }

  private apply(site: Site): Promise<void> {
    const { supervisor, roster } = this;
    return roster.inTurn(async () => {
      await roster.retire(site);
      const after = this.sectionsOf(site);
      // A proxy must let go of its port before anything opens it with new settings.
      const ending = [...this.sectionAgents].filter(
        ([identity, { fingerprint }]) => fingerprint !== after.get(identity)?.fingerprint,
      );
      await Promise.all(ending.map(([identity]) => supervisor.remove(identity)));
      if (site !== this.site.current) this.site.set(site);
      this.startSections(this.sectionsOf(site));
      roster.follow(site);
    });
  }

  private takeNoteOf({ ok, site, files, problems }: LoadedSite): void {
    this.files = [...files.keys()];
    const [first, ...others] = problems.filter((problem) => problem.severity === "error");
    const more = others.length > 0 ? ` "plenum check" lists ${others.length} more.` : "";
    this.siteAlarm.set(
      first && `The site file is refused, and the last good one is running: ${formatProblem(first)}${more}`,
    );
    try {
      if (ok && site) keepAsLastGood(this.state, site, files);
    } catch (error) {
      this.log.warn(`Cannot keep a copy of the site file: ${reasonOf(error)}.`);
    }
  }

  private async shutDown(reason: string): Promise<void> {
    const { supervisor, history } = this;
    notify("STOPPING");
    this.log.info(`Stopping: ${reason}.`);
    this.kernel.bus.publish({
      topic: "platform/shutdown",
      message: reason,
      headers: { From: CONTROL },
      sender: CONTROL,
    });
    // Each stage's last output still has the next stage to go to.
    await supervisor.stop(FLEET_LINK);
    await supervisor.stop(MANAGER);
    await this.roster.inTurn(() => this.roster.stopAll());
    await Promise.all([...this.sectionAgents.keys()].map((identity) => supervisor.stop(identity)));
    for (const identity of [ACTUATOR, "platform.driver", "platform.historian", "platform.forwarder", CONTROL])
      await supervisor.stop(identity);
    try {
      history.commit();
    } catch (error) {
      throw new PlenumError(
        "NotSaved",
        `Stopped with ${plural(history.pendingCount, "reading")} not saved: ${messageOf(error)}.`,
      );
    } finally {
      this.held.dispose();
    }
    this.log.info("Stopped.");
  }
}
