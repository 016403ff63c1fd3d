//===- CallTargets.cpp - Guess where an indirect call goes ----------------===//
//
// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
//===----------------------------------------------------------------------===//

#include "Analysis/CallTargets.h"
#include "Analysis/SuspendAnalysis.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Analysis/TypeMetadataUtils.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace weft;

/// Holders that stand for "any vtable" and "anywhere but in a vtable".
static constexpr char AnyVTable = 0, AnyPointer = 0;
/// How many values are visited for one address or one object.
static constexpr unsigned MaxSteps = 32;
/// An ordinary vtable has the offset to the top and the RTTI before its slots.
static constexpr int64_t AddressPoint = 16;

/// Calls \p Visit with each function in \p C, and its offset.
static void forEachFunction(Constant &C, int64_t Offset, const DataLayout &DL,
                            function_ref<void(Function &, int64_t)> Visit) {
  if (auto *F = dyn_cast<Function>(C.stripPointerCastsAndAliases()))
    return Visit(*F, Offset);
  if (!isa<ConstantStruct, ConstantArray>(C))
    return;
  auto *Struct = dyn_cast<StructType>(C.getType());
  for (Use &Element : C.operands()) {
    unsigned Index = Element.getOperandNo();
    uint64_t Step = Struct ? DL.getStructLayout(Struct)->getElementOffset(Index)
                           : Index * DL.getTypeAllocSize(Element->getType());
    forEachFunction(*cast<Constant>(Element),
                    Offset + static_cast<int64_t>(Step), DL, Visit);
  }
}

/// The tag of an access to a field of a structure, or null.
static const MDNode *fieldOf(const Instruction &Access) {
  const MDNode *Tag = Access.getMetadata(LLVMContext::MD_tbaa);
  return Tag && Tag->getNumOperands() > 1 &&
                 Tag->getOperand(0) != Tag->getOperand(1)
             ? Tag
             : nullptr;
}

void CallTargets::add(Function &F, Place Where) {
  if (Types.contains(F.getFunctionType()) && !F.doesNotReturn())
    Kept[{F.getFunctionType(), Where.Holder, Where.Offset}].insert(&F);
}

void CallTargets::addTable(GlobalVariable &Table) {
  bool IsVTable = Table.getName().starts_with("_ZTV");
  SmallVector<MDNode *> Classes;
  Table.getMetadata(LLVMContext::MD_type, Classes);
  forEachFunction(
      *Table.getInitializer(), 0, Table.getDataLayout(),
      [&](Function &F, int64_t Offset) {
        if (!IsVTable) {
          add(F, {&Table, Offset});
          add(F, {nullptr, Offset});
          add(F, {&AnyPointer, 0});
          return;
        }
        if (Classes.empty())
          add(F, {&AnyVTable, Offset - AddressPoint});
        for (const MDNode *Class : Classes) {
          // The others are the types of pointers to members.
          if (const auto *Name = dyn_cast<MDString>(Class->getOperand(1));
              Name && Name->getString().ends_with(".virtual"))
            continue;
          int64_t Slot =
              Offset - mdconst::extract<ConstantInt>(Class->getOperand(0))
                           ->getSExtValue();
          add(F, {Class->getOperand(1), Slot});
          add(F, {&AnyVTable, Slot});
        }
      });
}

void CallTargets::addStores(Function &F) {
  SmallSetVector<Value *, 8> Copies;
  Copies.insert(&F);
  for (unsigned Next = 0; Next != std::min<size_t>(Copies.size(), MaxSteps);
       ++Next)
    for (Use &U : Copies[Next]->uses()) {
      auto *User = dyn_cast<Instruction>(U.getUser());
      auto *Call = dyn_cast_or_null<CallBase>(User);
      if (!User || isa<CmpInst>(User) || (Call && Call->isCallee(&U)))
        continue;
      add(F, {&AnyPointer, 0});
      if (auto *Store = dyn_cast<StoreInst>(User)) {
        int64_t Offset = 0;
        const Value *Base = GetPointerBaseWithConstantOffset(
            Store->getPointerOperand(), Offset, F.getDataLayout());
        if (isa<GlobalVariable>(Base))
          add(F, {Base, Offset});
        if (const MDNode *Field = fieldOf(*Store))
          add(F, {Field, 0});
      } else if (isa<PHINode, SelectInst>(User)) {
        Copies.insert(User);
      } else if (Function *Callee = Call ? Call->getCalledFunction() : nullptr;
                 Callee && U.getOperandNo() < Callee->arg_size()) {
        Copies.insert(Callee->getArg(U.getOperandNo()));
      }
    }
}

CallTargets::CallTargets(Module &M) {
  for (const Function &F : M)
    if (suspensionOf(F) == Suspension::Can && !F.doesNotReturn() &&
        F.hasAddressTaken())
      Types.insert(F.getFunctionType());
  if (Types.empty())
    return;
  for (GlobalVariable &Table : M.globals())
    if (Table.hasInitializer() && !Table.getName().starts_with("llvm."))
      addTable(Table);
  for (Function &F : M)
    if (Types.contains(F.getFunctionType()))
      addStores(F);
}

bool CallTargets::lookUp(const CallBase &Call, Place Where, Guess &Into) const {
  auto Found = Kept.find({Call.getFunctionType(), Where.Holder, Where.Offset});
  if (Found != Kept.end())
    Into.Callees = Found->second;
  return Found != Kept.end();
}

/// The mangled name of the class of which \p F is a member, if it is a plain
/// one.
static std::string classOf(const Function &F) {
  StringRef Rest = F.getName();
  if (!Rest.consume_front("_ZN"))
    return {};
  Rest.consume_front("K");
  SmallVector<StringRef> Names;
  for (size_t Length = 0; !Rest.empty() && isDigit(Rest.front());) {
    StringRef Start = Rest;
    Rest.consumeInteger(10, Length);
    Rest = Rest.substr(Length);
    Names.push_back(Start.drop_back(Rest.size()));
  }
  if (Names.size() < 2)
    return {};
  Names.pop_back();
  return Names.size() == 1 ? ("_ZTS" + Names.front()).str()
                           : "_ZTSN" + join(Names, "") + "E";
}

/// The names that the class of \p Object may have in type metadata. Clang
/// spells one in the TBAA of a pointer, and another in the name of a member
/// function.
static SmallVector<std::string> classesOf(const Value &Object) {
  SmallVector<std::string> Names;
  SmallSetVector<const Value *, 8> Sources;
  Sources.insert(&Object);
  for (unsigned Next = 0; Next != std::min<size_t>(Sources.size(), MaxSteps);
       ++Next) {
    if (const auto *Load = dyn_cast<LoadInst>(Sources[Next])) {
      const MDNode *Tag = Load->getMetadata(LLVMContext::MD_tbaa);
      const auto *Type = Tag && Tag->getNumOperands() > 1
                             ? dyn_cast<MDNode>(Tag->getOperand(1))
                             : nullptr;
      const auto *Name = Type && Type->getNumOperands() != 0
                             ? dyn_cast<MDString>(Type->getOperand(0))
                             : nullptr;
      if (Name && Name->getString().starts_with("p1 "))
        Names.push_back(Name->getString().drop_front(3).str());
    } else if (const auto *Phi = dyn_cast<PHINode>(Sources[Next])) {
      Sources.insert_range(Phi->incoming_values());
    } else if (const auto *Parameter = dyn_cast<Argument>(Sources[Next])) {
      const Function &F = *Parameter->getParent();
      if (std::string Own = classOf(F);
          !Own.empty() && Parameter->getArgNo() == 0)
        Names.push_back(Own);
      for (const User *U : F.users())
        if (const auto *Call = dyn_cast<CallBase>(U);
            Call && Call->getCalledFunction() == &F &&
            Sources.size() < MaxSteps)
          Sources.insert(Call->getArgOperand(Parameter->getArgNo()));
    }
  }
  return Names;
}

CallTargets::Guess CallTargets::guessVirtual(const CallBase &Call,
                                             const LoadInst &VTable,
                                             int64_t Offset) const {
  Guess Result;
  const Value *Object = VTable.getPointerOperand();
  for (const std::string &Name : classesOf(*Object))
    if (lookUp(Call, {MDString::get(Call.getContext(), Name), Offset},
               Result)) {
      Result.IsSpecific = true;
      return Result;
    }
  lookUp(Call, {&AnyVTable, Offset}, Result);
  return Result;
}

CallTargets::Guess CallTargets::guess(const CallBase &Call) const {
  Guess Result;
  if (!Types.contains(Call.getFunctionType()))
    return Result;
  if (const auto *Load = dyn_cast<LoadInst>(Call.getCalledOperand())) {
    int64_t Offset = 0;
    const Value *Base = GetPointerBaseWithConstantOffset(
        Load->getPointerOperand(), Offset, Call.getDataLayout());
    // A virtual function gets the object that its table came from.
    if (const auto *Table = dyn_cast<LoadInst>(Base);
        Table && is_contained(Call.args(), Table->getPointerOperand()))
      if (Result = guessVirtual(Call, *Table, Offset); !Result.Callees.empty())
        return Result;
    const MDNode *Field = fieldOf(*Load);
    Result.IsSpecific =
        (isa<GlobalVariable>(Base) && lookUp(Call, {Base, Offset}, Result)) ||
        (Field && lookUp(Call, {Field, 0}, Result));
    if (Result.IsSpecific || lookUp(Call, {nullptr, Offset}, Result))
      return Result;
    if (const MDNode *Tag =
            isa<LoadInst>(Base)
                ? cast<LoadInst>(Base)->getMetadata(LLVMContext::MD_tbaa)
                : nullptr;
        Tag && Tag->isTBAAVtableAccess())
      return Result;
  }
  lookUp(Call, {&AnyPointer, 0}, Result);
  return Result;
}
