//===- KnownFunctions.cpp - What libraries' functions do ------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Checks/KnownFunctions.h"
#include "Attributes.h"
#include "SwitchABI.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/AST/DeclCXX.h"
#include "clang/AST/Expr.h"
#include "clang/Basic/SourceManager.h"
#include "llvm/Support/Path.h"

using namespace clang;
using namespace weft;

namespace {

/// Where a declaration is: "boost::fibers::" and "mutex", say.
struct Place {
  explicit Place(const Decl &D) {
    for (const DeclContext *In = D.getDeclContext(); In; In = In->getParent())
      if (const auto *Space = dyn_cast<NamespaceDecl>(In);
          Space && !Space->isInline())
        Namespace.insert(0, (Space->getName() + "::").str());
      else if (const auto *Record = dyn_cast<CXXRecordDecl>(In))
        Class = Record->getName();
  }

  std::string Namespace;
  /// The outermost one.
  StringRef Class;
};

} // namespace

StringRef weft::plainNameOf(const FunctionDecl &F) {
  return F.getIdentifier() ? F.getName() : "";
}

bool weft::isStdClass(const CXXRecordDecl *Class, ArrayRef<StringRef> Names) {
  return Class && Class->getIdentifier() && Class->isInStdNamespace() &&
         is_contained(Names, Class->getName());
}

bool weft::isGenerator(const CXXRecordDecl *Class) {
  if (!Class ||
      !is_contained({"generator", "pull_coroutine"}, Class->getName()))
    return false;
  return llvm::is_contained({"weft::", "boost::coroutines2::detail::"},
                            Place(*Class).Namespace);
}

bool weft::isPublicInterface(const FunctionDecl &F) {
  Place At(F);
  return At.Namespace == "weft::" || At.Namespace == "boost::context::" ||
         At.Class == "fiber_context" ||
         plainNameOf(F).starts_with("weft_context_");
}

static bool endsOrReplaces(const FunctionDecl &F) {
  return isa<CXXDestructorDecl>(F) || F.getOverloadedOperator() == OO_Equal;
}

static Behaviour ofWeft(const FunctionDecl &F, StringRef Class) {
  if (Class == "generator" && F.getOverloadedOperator() == OO_Call)
    return Behaviour::Yields;
  if (Class == "generator" &&
      (F.getOverloadedOperator() == OO_PlusPlus || plainNameOf(F) == "begin"))
    return Behaviour::Visits;
  if (Class == "on_fiber" ||
      is_contained({"start_fiber", "release"}, plainNameOf(F)))
    return Behaviour::Visits;
  return is_contained(
             {"generator", "continuation", "execution_context", "fiber"},
             Class) &&
                 endsOrReplaces(F)
             ? Behaviour::Visits
             : Behaviour::Unknown;
}

/// Most of these are defined in the prebuilt library.
static bool blocksInBoostFiber(const FunctionDecl &F, StringRef Class) {
  StringRef Name = plainNameOf(F);
  if (Name.starts_with("wait") || Name == "join" || Name == "yield" ||
      Name.starts_with("sleep_") || Name.starts_with("suspend"))
    return true;
  if (Class.ends_with("mutex"))
    return Name == "lock" || Name.starts_with("try_lock");
  if (Class.ends_with("future") || Class == "future_base")
    return Name.starts_with("get");
  return Class.ends_with("channel") &&
         (Name.starts_with("push") || Name.starts_with("pop") ||
          Name == "value_pop" || F.getOverloadedOperator() == OO_PlusPlus);
}

static Behaviour ofBoost(const FunctionDecl &F, const Place &At) {
  // Only Weft's replacement of Boost's header declares it.
  const IdentifierTable &Names = F.getASTContext().Idents;
  if (Names.find("__weft_v1_link_with_fweft_boost") == Names.end())
    return Behaviour::Unknown;
  if (At.Namespace == "boost::context::")
    return endsOrReplaces(F) || isa<CXXConstructorDecl>(F) ? Behaviour::Visits
                                                           : Behaviour::Unknown;
  if (At.Namespace == "boost::coroutines2::detail::")
    return At.Class == "push_coroutine" && F.getOverloadedOperator() == OO_Call
               ? Behaviour::Yields
               : Behaviour::Visits;
  if (At.Namespace == "boost::fibers::" ||
      At.Namespace == "boost::this_fiber::" || At.Class == "future_base")
    return blocksInBoostFiber(F, At.Class) ? Behaviour::Switches
                                           : Behaviour::Visits;
  return Behaviour::Unknown;
}

/// A stream or a locale may hold the program's own buffer or facet.
static bool mayCallBack(StringRef Class) {
  return Class.contains("stream") || Class.contains("ios") ||
         Class.contains("filebuf") || Class == "locale";
}

static bool mayCallBack(QualType Type) {
  const CXXRecordDecl *Class = Type.getNonReferenceType()->getAsCXXRecordDecl();
  if (!Class)
    Class = Type->getPointeeCXXRecordDecl();
  return Type->isFunctionPointerType() || Type->isFunctionReferenceType() ||
         (Class && mayCallBack(Class->getName()));
}

/// Other libraries' headers are system headers too, so this goes by name. Those
/// that jump, load code or raise signals are left out.
static bool isInCLibrary(const FunctionDecl &F) {
  const SourceManager &Sources = F.getASTContext().getSourceManager();
  StringRef Path =
      Sources.getFilename(Sources.getExpansionLoc(F.getLocation()));
  return is_contained(
             {"arpa", "bits", "netinet", "sys"},
             llvm::sys::path::filename(llvm::sys::path::parent_path(Path))) ||
         is_contained({"assert.h", "ctype.h",     "dirent.h",   "errno.h",
                       "fcntl.h",  "fenv.h",      "inttypes.h", "locale.h",
                       "malloc.h", "math.h",      "netdb.h",    "pthread.h",
                       "sched.h",  "semaphore.h", "stdio.h",    "stdlib.h",
                       "string.h", "strings.h",   "threads.h",  "time.h",
                       "uchar.h",  "unistd.h",    "wchar.h",    "wctype.h"},
                      llvm::sys::path::filename(Path));
}

static bool isLibraryLeaf(const FunctionDecl &F, const Place &At) {
  if (F.isDefined())
    return false;
  if (F.getBuiltinID() != 0 || F.isReplaceableGlobalAllocationFunction())
    return true;
  if (!F.getASTContext().getSourceManager().isInSystemHeader(F.getLocation()) ||
      mayCallBack(At.Class) || any_of(F.parameters(), [](const ParmVarDecl *P) {
        return mayCallBack(P->getType());
      }))
    return false;
  if (StringRef Space = At.Namespace; !Space.empty())
    return Space.starts_with("std::") || Space.starts_with("__gnu_cxx::") ||
           Space == "__cxxabiv1::";
  // These run handlers.
  return !is_contained(
             {"exit", "quick_exit", "fork", "pthread_exit", "thrd_exit"},
             plainNameOf(F)) &&
         isInCLibrary(F);
}

void weft::exportBehaviour(const FunctionDecl &F, Behaviour Does) {
  if (hasAnnotation(F, annotation::CanSuspend))
    return;
  ASTContext &Context = F.getASTContext();
  llvm::APSInt Value =
      Context.MakeIntValue(static_cast<uint8_t>(Does), Context.IntTy);
  for (FunctionDecl *Declaration : F.redecls()) {
    Expr *Argument = ConstantExpr::Create(
        Context, IntegerLiteral::Create(Context, Value, Context.IntTy, {}),
        APValue(Value));
    Declaration->addAttr(AnnotateAttr::CreateImplicit(
        Context, annotation::CanSuspend, &Argument, 1));
  }
}

Behaviour weft::behaviourOf(const FunctionDecl &F) {
  for (const auto *Mark : F.specific_attrs<AnnotateAttr>())
    if (Mark->isImplicit() && Mark->args_size() == 1 &&
        Mark->getAnnotation() == annotation::CanSuspend)
      return static_cast<Behaviour>(cast<ConstantExpr>(*Mark->args_begin())
                                        ->getResultAsAPSInt()
                                        .getZExtValue());
  if (hasAnnotation(F, annotation::CanSuspend))
    return Behaviour::Switches;
  if (const auto *Label = F.getAttr<AsmLabelAttr>();
      Label &&
      is_contained({symbol::Switch, symbol::SwitchFEnv}, Label->getLabel()))
    return Behaviour::Switches;
  Place At(F);
  if (At.Namespace == "weft::")
    return ofWeft(F, At.Class);
  if (StringRef(At.Namespace).starts_with("boost::"))
    return ofBoost(F, At);
  return isLibraryLeaf(*F.getCanonicalDecl(), At) ||
                 F.isReservedGlobalPlacementOperator()
             ? Behaviour::Leaf
             : Behaviour::Unknown;
}
