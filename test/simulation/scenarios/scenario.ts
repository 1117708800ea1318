/** A batch plays each scenario once, which is its tour, and then draws the rest by weight. */
export type Scenario<Play> = {
  /** 1 if not given. With 0 it is played on the tour alone, since it holds up all the others. */
  weight?: number;
  /** On the tour: which fault strikes the first call of each step. If not given, they take turns. */
  rotation?: number;
  /** The paths that it takes on the tour, whatever the seed and the timing. */
  reaches?: string[];
  play(play: Play, isTour: boolean): Promise<unknown>;
};
