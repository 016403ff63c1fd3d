//===- Builtin.cpp - __builtin_fiber_resume_with --------------------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//
///
/// \file
/// The builtin is one more entry in the target's table, which makes
/// __has_builtin true. The table's type strings cannot spell a struct, so the
/// entry has no type and we declare it:
///
/// \code
///   struct __fiber_transfer { void *from, *data; };
///   __fiber_transfer __builtin_fiber_resume_with(
///       void *target, void *data, __fiber_transfer (*fn)(void *, void *));
/// \endcode
///
/// Sema then checks calls as it checks any other, and CodeGen emits them as
/// calls of the call-based switch.
///
//===----------------------------------------------------------------------===//

#include "Builtin.h"
#include "SwitchABI.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/Attr.h"
#include "clang/Basic/Builtins.h"
#include "clang/Basic/TargetInfo.h"
#include "clang/Frontend/CompilerInstance.h"
#include "clang/Lex/Preprocessor.h"
#include "clang/Lex/PreprocessorOptions.h"
#include "clang/Sema/Sema.h"
#include "clang/Sema/SemaConsumer.h"

using namespace clang;

#define WEFT_BUILTIN_NAME "__builtin_fiber_resume_with"

static constexpr char Strings[] = "\0" WEFT_BUILTIN_NAME "\0";
static constexpr llvm::StringTable Table(Strings);
static constexpr Builtin::Info Entry{{/*Name=*/1}};

namespace {

/// Builtin::Context takes its tables from a TargetInfo and from nowhere else.
/// This one lives just long enough to hand them over.
class ExtendedTarget final : public TargetInfo {
public:
  explicit ExtendedTarget(const TargetInfo &Real)
      : TargetInfo(Real.getTriple()), Shards(Real.getTargetBuiltins()) {
    Shards.push_back({&Table, Entry});
  }

  SmallVector<Builtin::InfosShard> getTargetBuiltins() const override {
    return Shards;
  }

  /// The ID of the last entry, which is ours.
  unsigned builtinID() const {
    unsigned End = Builtin::FirstTSBuiltin;
    for (const Builtin::InfosShard &Shard : Shards)
      End += Shard.Infos.size();
    return End - 1;
  }

  void getTargetDefines(const LangOptions &, MacroBuilder &) const override {}
  BuiltinVaListKind getBuiltinVaListKind() const override { return {}; }
  std::string_view getClobbers() const override { return {}; }
  bool validateAsmConstraint(const char *&, ConstraintInfo &) const override {
    return false;
  }

protected:
  ArrayRef<const char *> getGCCRegNames() const override { return {}; }
  ArrayRef<GCCRegAlias> getGCCRegAliases() const override { return {}; }

private:
  SmallVector<Builtin::InfosShard> Shards;
};

class Declarer final : public SemaConsumer {
public:
  explicit Declarer(unsigned ID) : ID(ID) {}
  void InitializeSema(Sema &S) override;

private:
  unsigned ID;
};

} // namespace

static QualType declareTransfer(Sema &S) {
  ASTContext &Context = S.Context;
  RecordDecl *Record = Context.buildImplicitRecord("__fiber_transfer");
  Record->startDefinition();
  for (StringRef Name : {"from", "data"}) {
    FieldDecl *Field = FieldDecl::Create(
        Context, Record, {}, {}, &Context.Idents.get(Name), Context.VoidPtrTy,
        Context.getTrivialTypeSourceInfo(Context.VoidPtrTy), /*BW=*/nullptr,
        /*Mutable=*/false, ICIS_NoInit);
    Field->setAccess(AS_public);
    Record->addDecl(Field);
  }
  Record->completeDefinition();
  S.PushOnScopeChains(Record, S.TUScope);
  return Context.getCanonicalTagType(Record);
}

void Declarer::InitializeSema(Sema &S) {
  ASTContext &Context = S.Context;
  IdentifierInfo &Name = Context.Idents.get(WEFT_BUILTIN_NAME);
  // A precompiled header brings its own declaration.
  if (!S.TUScope || (Name.isFromAST() && Name.getBuiltinID() == ID &&
                     !S.PP.getPreprocessorOpts().ImplicitPCHInclude.empty()))
    return;
  Name.setBuiltinID(ID);

  QualType Word = Context.VoidPtrTy;
  QualType Transfer = declareTransfer(S);
  QualType Injected = Context.getPointerType(
      Context.getFunctionType(Transfer, {Word, Word}, {}));
  FunctionDecl *Builtin = S.CreateBuiltin(
      &Name, Context.getFunctionType(Transfer, {Word, Word, Injected}, {}), ID,
      {});
  // CodeGen's path for builtins loses the result of a call that returns a
  // struct. Its path for other functions does not.
  Builtin->dropAttr<BuiltinAttr>();
  ParamIdx Target(1, Builtin);
  Builtin->addAttr(NonNullAttr::CreateImplicit(Context, &Target, 1));
  Builtin->addAttr(AsmLabelAttr::CreateImplicit(Context, weft::symbol::Switch));

  Sema::ContextRAII InItsContext(S, Builtin->getDeclContext());
  S.PushOnScopeChains(Builtin, S.TUScope);
}

std::unique_ptr<ASTConsumer> weft::addBuiltin(CompilerInstance &CI) {
  ExtendedTarget Target(CI.getTarget());
  Builtin::Context &Builtins = CI.getPreprocessor().getBuiltinInfo();
  Builtins = Builtin::Context();
  Builtins.InitializeTarget(Target, CI.getAuxTarget());
  return std::make_unique<Declarer>(Target.builtinID());
}
