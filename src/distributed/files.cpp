#include "distributed/files.hpp"

#include "io/format.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {

void write_distributed(Archive* archive, const DistributedTensor& tensor) {
  Collective call = call_on("save", {tensor});
  std::optional<TensorWriter> writer;
  std::shared_ptr<void> segment;
  call.run([&] {
    tensor.local();  // A deferred conjugate takes its copy here, where that may fail.
    if (call.rank() != 0) return;
    segment = allocate(std::min(segment_bytes, tensor.nbytes()));
    writer.emplace(*archive, *structure_on_ranks(tensor).structure(), tensor.dtype());
  });
  const int64_t step = segment_bytes / itemsize(tensor.dtype());
  for (int64_t at = 0; at < tensor.size(); at += step) {
    const Range range = {at, std::min(at + step, tensor.size())};
    collect(call, tensor, range, 0, segment.get());
    call.run([&] {
      if (writer) writer->append(segment.get(), range.size());
    });
  }
  call.run([&] {
    if (writer) writer->finish();
  });
}

DistributedTensor read_distributed(Archive& archive, std::shared_ptr<Communicator> communicator,
                                   Engine engine) {
  Collective call(std::move(communicator), "load");
  std::optional<TensorReader> reader;
  DistributedTensor tensor = new_distributed(call, engine, [&] {
    reader.emplace(archive);
    for (const int64_t checksum : reader->checksums()) call.note(Collective::files, checksum);
    return outline(reader->structure(), reader->dtype());
  });
  const Range share = structure_on_ranks(tensor).own_share();
  call.run([&] { reader->read(share.begin, share.end, tensor.local().data()); });
  return tensor;
}

}  // namespace symtensor::detail
