#pragma once

#include "../run/output_writer.h"
#include "transient_state.h"

#include <saltus/output/checkpoint.h>

namespace saltus {

/// All that a run in time needs to go on. Without a writer it lists no frames. Collective.
Checkpoint make_checkpoint(TransientState &run, const OutputWriter *writer);

/// Fills a new `run`, on any number of ranks, and has the writer, if any, go on with the frames.
/// Throws InputError if the checkpoint is of a steady run, or lies after the end. Collective.
void restore_checkpoint(Checkpoint checkpoint, TransientState &run, OutputWriter *writer);

} // namespace saltus
