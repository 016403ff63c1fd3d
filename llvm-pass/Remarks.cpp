//===- Remarks.cpp - What the passes' remarks share -----------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Remarks.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/Demangle/Demangle.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/FormatVariadic.h"
#include "llvm/Support/Path.h"
#include <mutex>

using namespace llvm;
using namespace weft;

static constexpr char RemarkPass[] = "weft";

static SmallString<128> pathOf(const DIScope &Scope) {
  SmallString<128> Path = Scope.getFilename();
  sys::path::make_absolute(Scope.getDirectory(), Path);
  sys::path::remove_dots(Path, /*remove_dot_dot=*/true);
  return Path;
}

/// IR does not say which headers are the system's, so this goes by the path.
static bool isInLibrary(StringRef Path) {
  static constexpr StringLiteral Parts[] = {
      "/include/weft/", "/include/fiber_context", "/lib/weft/boost/",
      "/include/c++/", "/include/boost/", "/usr/include/",
      // Boost is often used where it was unpacked.
      "/boost/asio/", "/boost/context/", "/boost/coroutine/",
      "/boost/coroutine2/", "/boost/fiber/"};
  return any_of(Parts, [&](StringRef Part) { return Path.contains(Part); });
}

bool weft::isLibrary(const Function &F) {
  // A function without a line is the compiler's own.
  if (const DISubprogram *Source = F.getSubprogram())
    return Source->getLine() == 0 || isInLibrary(pathOf(*Source));
  // The helpers in Weft's headers hide from debuggers, and so have no path.
  return F.hasFnAttribute(Attribute::AlwaysInline);
}

/// Moves \p Site out of the library functions that were inlined around it.
static std::optional<RemarkSite> findUserFrame(RemarkSite Site) {
  // Code that was merged from several lines has none.
  while (Site.Location && (Site.Location->getLine() == 0 ||
                           isInLibrary(pathOf(*Site.Location->getScope()))))
    Site.Location = Site.Location->getInlinedAt();
  if (!Site.Location && isLibrary(*Site.Block->getParent()))
    return std::nullopt;
  return Site;
}

SmallVector<RemarkSite, 1> RemarkSite::inUserCode() const {
  if (IsAboutFunction && isLibrary(*Block->getParent()))
    return {};
  if (std::optional<RemarkSite> Site = findUserFrame(*this))
    return {*Site};

  SmallVector<RemarkSite, 1> Sites;
  SmallSetVector<const Value *, 8> Used;
  Used.insert(Block->getParent());
  for (size_t Next = 0; Next != Used.size(); ++Next)
    for (const User *U : Used[Next]->users()) {
      const auto *I = dyn_cast<Instruction>(U);
      if (!I)
        Used.insert(U);
      else if (std::optional<RemarkSite> Site = findUserFrame(at(*I)))
        Sites.push_back(*Site);
      else
        Used.insert(I->getFunction());
    }
  // Unless other files can reach it, such code is dead, or serves only the
  // library's own initialisers, whose list has appending linkage.
  if (Sites.empty() && any_of(Used, [](const Value *V) {
        const auto *Global = dyn_cast<GlobalValue>(V);
        return Global && !Global->isDiscardableIfUnused() &&
               !Global->hasAppendingLinkage();
      }))
    return {*this};
  // A list of uses has the latest first.
  std::reverse(Sites.begin(), Sites.end());
  return Sites;
}

std::string RemarkSite::identity() const {
  if (Location)
    return formatv("{0}:{1}:{2}", pathOf(*Location->getScope()),
                   Location->getLine(), Location->getColumn());
  if (const DISubprogram *Source = Block->getParent()->getSubprogram())
    return formatv("{0}:{1}", pathOf(*Source), Source->getLine());
  return {};
}

/// A process is one compilation or one link. The modules of a ThinLTO link have
/// a thread and a context each, and hold copies of one another's functions.
static bool isNew(const Remark &R, RemarkSite Site) {
  std::string Key = Site.identity();
  if (Key.empty())
    return true;
  Key += R.getRemarkName();
  for (const Remark::Argument &Part : R.getArgs()) {
    if (Part.Key == LiveValuesKey)
      break;
    // One line may stand for many functions of a library.
    if (!Part.Loc.isValid() || !isInLibrary(Part.Loc.getAbsolutePath()))
      Key += Part.Val;
  }
  static std::mutex Lock;
  static StringSet<> Printed;
  std::scoped_lock Guard(Lock);
  return Printed.insert(Key).second;
}

template <typename RemarkType>
static void emit(StringRef Name, RemarkSite Site,
                 function_ref<void(Remark &)> Write) {
  const Function *F = Site.Block->getParent();
  RemarkType R(RemarkPass, Name,
               Site.Location ? DiagnosticLocation(DebugLoc(Site.Location))
                             : DiagnosticLocation(F->getSubprogram()),
               Site.Block);
  Write(R);
  if (isNew(R, Site))
    OptimizationRemarkEmitter(F).emit(R);
}

bool weft::wantsRemarks(const LLVMContext &Context) {
  return Context.getLLVMRemarkStreamer() ||
         Context.getDiagHandlerPtr()->isAnyRemarkEnabled(RemarkPass);
}

void weft::remark(RemarkKind Kind, StringRef Name, RemarkSite Site,
                  function_ref<void(Remark &)> Write) {
  if (!wantsRemarks(Site.Block->getContext()))
    return;
  for (RemarkSite Shown : Site.inUserCode())
    switch (Kind) {
    case RemarkKind::Passed:
      emit<OptimizationRemark>(Name, Shown, Write);
      break;
    case RemarkKind::Missed:
      emit<OptimizationRemarkMissed>(Name, Shown, Write);
      break;
    case RemarkKind::Analysis:
      emit<OptimizationRemarkAnalysis>(Name, Shown, Write);
      break;
    }
}

void weft::reportChange(const Function &F, StringRef Name, StringRef What) {
  remark(RemarkKind::Passed, Name, RemarkSite::about(F),
         [&](Remark &R) { R << nameOf("Function", F) << What; });
}

Remark::Argument weft::nameOf(StringRef Key, const Function &F) {
  // What follows a dot names a copy, or a local that ThinLTO has exported.
  StringRef Name = F.getName();
  if (!F.isIntrinsic())
    Name = Name.take_front(Name.find('.', 1));
  std::string Spelled = demangle(Name);
  // LLVM cannot demangle the call operator of a generic lambda.
  const DISubprogram *Source = F.getSubprogram();
  if (Source && !Source->getName().empty() &&
      StringRef(Spelled).starts_with("_Z"))
    Spelled = Source->getName();
  Remark::Argument Argument(Key, "'" + Spelled + "'");
  Argument.Loc = Source;
  return Argument;
}
